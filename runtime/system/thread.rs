//! Threads that have a large stack.

use super::memory::Share;
#[cfg(numb_aot)]
use super::pages::{PAGE, Pages};

/// Address space only: a page is committed when it is first touched.
pub(in crate::runtime) const LARGE_STACK: usize = 1 << 30;
const STACK_SHARE: Share = Share { most: LARGE_STACK, least: 8 << 20, one_in: 3 };

/// Runs `job` on a thread with a gigabyte of stack, or as much of that as the system can spare, and waits for it.
pub fn on_large_stack<T: Send>(job: impl FnOnce() -> T + Send) -> T {
    let mut job = Some(job);
    let result = STACK_SHARE.take(|size| {
        let mut result = None;
        try_on_thread(size, &mut || result = job.take().map(|job| job()));
        result
    });
    match (result, job) {
        (Some(result), _) => result,
        (None, Some(job)) => job(),
        (None, None) => unreachable!("a job that has run has a result"),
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
    use std::ffi::c_void;
    use std::mem::MaybeUninit;
    use std::ptr::null_mut;

    #[cfg(not(target_vendor = "apple"))]
    use libc::pthread_attr_setstack;
    // macOS has this too, but `libc` does not declare it.
    #[cfg(target_vendor = "apple")]
    unsafe extern "C" {
        fn pthread_attr_setstack(
            attributes: *mut libc::pthread_attr_t,
            lowest: *mut c_void,
            size: usize,
        ) -> libc::c_int;
    }

    extern "C" fn start(job: *mut c_void) -> *mut c_void {
        // SAFETY: it points to the job below, which its owner leaves alone until this thread has ended.
        unsafe { (*job.cast::<&mut (dyn FnMut() + Send)>())() };
        null_mut()
    }
    let Some(stack) = Pages::new(PAGE + stack_size) else { return };
    let guard = stack.start() as *mut c_void;
    let mut attributes = MaybeUninit::uninit();
    let mut thread = MaybeUninit::uninit();
    // SAFETY: the stack and the locals outlive the thread, and each local is filled in before it is read.
    unsafe {
        libc::mprotect(guard, PAGE, libc::PROT_NONE);
        libc::pthread_attr_init(attributes.as_mut_ptr());
        if pthread_attr_setstack(attributes.as_mut_ptr(), guard.add(PAGE), stack_size) == 0
            && libc::pthread_create(thread.as_mut_ptr(), attributes.as_ptr(), start, (&raw mut job).cast()) == 0
        {
            libc::pthread_join(thread.assume_init(), null_mut());
        }
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
    }
}
