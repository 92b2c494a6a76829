//! The native stack: where the calling thread's ends, and threads that have a large one.

use std::ffi::{c_int, c_void};

use super::pages::Pages;

/// What is left below the limit of generated code, for the primitives that it calls.
const PRIMITIVE_RESERVE: usize = 256 << 10;
/// A small stack is shared half and half, as long as the primitives get this much.
const LEAST_PRIMITIVE_RESERVE: usize = 48 << 10;
/// Address space only: a page is committed when it is first touched.
pub(in crate::runtime) const LARGE_STACK: usize = 1 << 30;
const SMALLEST_LARGE_STACK: usize = 8 << 20;
/// The address space that a stack must leave for the nursery, the globals and the allocators.
const ROOM_BESIDE_STACK: usize = 480 << 20;

/// More room than `pthread_attr_t` takes in any C library.
type Attributes = [u64; 16];

/// Runs `job` on a thread with a gigabyte of stack, or as much of that as the system can spare, and waits for it.
pub fn on_large_stack<T: Send>(job: impl FnOnce() -> T + Send) -> T {
    let mut job = Some(job);
    let mut size = LARGE_STACK;
    loop {
        let mut result = None;
        let mut start = || result = job.take().map(|job| job());
        if size < SMALLEST_LARGE_STACK {
            start()
        } else if Pages::try_new(size + ROOM_BESIDE_STACK).is_some() {
            try_on_thread(size, &mut start)
        }
        match result {
            Some(result) => return result,
            None => size /= 4,
        }
    }
}

/// Does nothing if the system refuses the thread.
#[cfg(not(numb_aot))]
fn try_on_thread(stack_size: usize, job: &mut (dyn FnMut() + Send)) {
    std::thread::scope(|scope| {
        if let Ok(worker) = std::thread::Builder::new().stack_size(stack_size).spawn_scoped(scope, job) {
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
    });
}

/// The same with no panic to pass on, in 20 KB less code than the threads of `std` take.
///
/// It maps the stack itself. The C library would protect all of it and then open it, which costs Valgrind seconds.
#[cfg(numb_aot)]
fn try_on_thread(stack_size: usize, mut job: &mut (dyn FnMut() + Send)) {
    use super::pages::PAGE;

    const PROT_NONE: c_int = 0;
    type Start = extern "C" fn(*mut c_void) -> usize;
    unsafe extern "C" {
        fn mprotect(at: usize, size: usize, protection: c_int) -> c_int;
        fn pthread_attr_init(attributes: *mut Attributes) -> c_int;
        fn pthread_attr_setstack(attributes: *mut Attributes, lowest: usize, size: usize) -> c_int;
        fn pthread_attr_destroy(attributes: *mut Attributes) -> c_int;
        fn pthread_create(thread: *mut usize, with: *const Attributes, start: Start, data: *mut c_void) -> c_int;
        fn pthread_join(thread: usize, result: *mut usize) -> c_int;
    }
    extern "C" fn start(job: *mut c_void) -> usize {
        // SAFETY: it points to the job below, which its owner leaves alone until this thread has ended.
        unsafe { (*job.cast::<&mut (dyn FnMut() + Send)>())() };
        0
    }
    let Some(stack) = Pages::try_new(PAGE + stack_size) else { return };
    let (mut attributes, mut thread) = ([0; 16], 0);
    // SAFETY: the stack and the locals outlive the thread, and the attributes are filled in first.
    unsafe {
        mprotect(stack.start(), PAGE, PROT_NONE);
        pthread_attr_init(&mut attributes);
        if pthread_attr_setstack(&mut attributes, stack.start() + PAGE, stack_size) == 0
            && pthread_create(&mut thread, &attributes, start, (&raw mut job).cast()) == 0
        {
            pthread_join(thread, &mut 0);
        }
        pthread_attr_destroy(&mut attributes);
    }
}

/// The lowest stack pointer that generated code may have on this thread, if it may use `allowance` bytes from here.
pub fn stack_limit(allowance: usize) -> usize {
    thread_local! {
        // Finding the bounds of the main thread reads a file.
        static BOUNDS: Option<(usize, usize)> = stack_bounds();
    }
    let marker = 0u8;
    let here = (&raw const marker).addr();
    let (lowest, size) = match BOUNDS.with(|bounds| *bounds) {
        Some((lowest, size)) if (lowest..lowest + size).contains(&here) => (lowest, size),
        // The stack is not the thread's own, as in a coroutine, so little can be assumed.
        _ => (here.saturating_sub(2 * PRIMITIVE_RESERVE), 2 * PRIMITIVE_RESERVE),
    };
    let reserve = (size / 2).clamp(LEAST_PRIMITIVE_RESERVE, PRIMITIVE_RESERVE);
    (lowest + reserve).max(here.saturating_sub(allowance.min(LARGE_STACK)))
}

/// The lowest address of the calling thread's stack, and its size.
#[cfg(not(target_vendor = "apple"))]
fn stack_bounds() -> Option<(usize, usize)> {
    unsafe extern "C" {
        fn pthread_self() -> usize;
        fn pthread_getattr_np(thread: usize, attributes: *mut Attributes) -> c_int;
        fn pthread_attr_getstack(attributes: *const Attributes, lowest: *mut *mut c_void, size: *mut usize) -> c_int;
        fn pthread_attr_destroy(attributes: *mut Attributes) -> c_int;
    }
    let (mut attributes, mut lowest, mut size) = ([0; 16], std::ptr::null_mut(), 0);
    // SAFETY: every pointer is to a local, and the attributes are read and destroyed only once they are filled in.
    unsafe {
        if pthread_getattr_np(pthread_self(), &mut attributes) != 0 {
            return None;
        }
        let status = pthread_attr_getstack(&attributes, &mut lowest, &mut size);
        pthread_attr_destroy(&mut attributes);
        (status == 0).then_some((lowest.addr(), size))
    }
}

#[cfg(target_vendor = "apple")]
fn stack_bounds() -> Option<(usize, usize)> {
    unsafe extern "C" {
        fn pthread_self() -> usize;
        fn pthread_get_stackaddr_np(thread: usize) -> *mut c_void;
        fn pthread_get_stacksize_np(thread: usize) -> usize;
    }
    // SAFETY: these only read the calling thread's own description.
    let (highest, size) =
        unsafe { (pthread_get_stackaddr_np(pthread_self()), pthread_get_stacksize_np(pthread_self())) };
    Some((highest.addr() - size, size))
}
