//! What `build.rs` puts in place of the standard library's last resorts.
//!
//! Those can print a backtrace, and the reader of debugging information for that is larger than the whole runtime.

use std::fmt;
use std::fs::File;
use std::io::Write;
use std::mem::ManuallyDrop;
use std::os::fd::FromRawFd;

#[unsafe(no_mangle)]
pub fn numb_runtime_panic(panic: &core::panic::PanicInfo) -> ! {
    abort(format_args!("internal error: the runtime {panic}\n"))
}

#[unsafe(no_mangle)]
pub fn numb_runtime_no_memory(size: usize, _alignment: usize) -> ! {
    abort(format_args!("error: out of memory: the system refused {size} bytes\n"))
}

#[unsafe(no_mangle)]
pub extern "C" fn numb_runtime_unwind() -> ! {
    std::process::abort()
}

fn abort(message: fmt::Arguments) -> ! {
    // SAFETY: standard error lasts as long as the process, and this does not close it.
    let _ = ManuallyDrop::new(unsafe { File::from_raw_fd(2) }).write_fmt(message);
    std::process::abort()
}
