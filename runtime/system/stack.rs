//! Where the calling thread's stack ends, and so how deep generated code may go.

use std::ops::Range;

use super::thread::LARGE_STACK;

/// What is left below the limit of generated code, for the primitives that it calls.
const PRIMITIVE_RESERVE: usize = 256 << 10;
/// A small stack is shared half and half, as long as the primitives get this much.
const LEAST_PRIMITIVE_RESERVE: usize = 48 << 10;
/// What is taken to be left of a stack that is not the thread's own, as in a coroutine, unless the host says.
const ASSUMED_SIZE: usize = 512 << 10;

/// The lowest stack pointer that generated code may have on this thread, if it may use `allowance` bytes from here.
///
/// `stated_size` is how much stack the host says is left, for the primitives too.
pub fn limit(allowance: usize, stated_size: Option<usize>) -> usize {
    thread_local! {
        // Finding the bounds of the main thread reads a file.
        static OWN_STACK: Range<usize> = own_stack().unwrap_or_default();
    }
    let marker = 0u8;
    let here = (&raw const marker).addr();
    let below_here = |size: usize| limit_within(here.saturating_sub(size)..here);
    let own = OWN_STACK.with(Range::clone);
    let limit = if own.contains(&here) {
        // A coroutine's stack may be an array on the thread's own, so what the host states holds here too.
        limit_within(own).max(stated_size.map_or(0, below_here))
    } else {
        below_here(stated_size.unwrap_or(ASSUMED_SIZE))
    };
    limit.max(here.saturating_sub(allowance.min(LARGE_STACK)))
}

fn limit_within(stack: Range<usize>) -> usize {
    stack.start + (stack.len() / 2).clamp(LEAST_PRIMITIVE_RESERVE, PRIMITIVE_RESERVE)
}

#[cfg(not(target_vendor = "apple"))]
fn own_stack() -> Option<Range<usize>> {
    let mut attributes = std::mem::MaybeUninit::uninit();
    let mut lowest = std::ptr::null_mut();
    let mut size = 0;
    // SAFETY: every pointer is to a local, and the attributes are read and destroyed only once they are filled in.
    let status = unsafe {
        if libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) != 0 {
            return None;
        }
        let status = libc::pthread_attr_getstack(attributes.as_ptr(), &mut lowest, &mut size);
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
        status
    };
    let stack = lowest.addr()..lowest.addr() + size;
    (status == 0).then(|| if cfg!(target_env = "musl") { fully_grown(stack) } else { stack })
}

/// The main thread's stack grows as it is used, and musl tells only how far it has grown yet.
#[cfg(not(target_vendor = "apple"))]
fn fully_grown(stack: Range<usize>) -> Range<usize> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the first writes only to the local, and the second only reads what the kernel passed to the process.
    let program_name = unsafe {
        libc::getrlimit(libc::RLIMIT_STACK, &mut limit);
        libc::getauxval(libc::AT_EXECFN) as usize
    };
    // The kernel puts the program's name at the very top of the main stack, above the arguments and the environment.
    let top = program_name + libc::PATH_MAX as usize;
    let lowest = top.saturating_sub((limit.rlim_cur as usize).min(LARGE_STACK));
    let is_main = (lowest..top).contains(&stack.start);
    if is_main { lowest..stack.end } else { stack }
}

#[cfg(target_vendor = "apple")]
fn own_stack() -> Option<Range<usize>> {
    // SAFETY: these only read the calling thread's own description.
    unsafe {
        let thread = libc::pthread_self();
        let top = libc::pthread_get_stackaddr_np(thread).addr();
        Some(top - libc::pthread_get_stacksize_np(thread)..top)
    }
}
