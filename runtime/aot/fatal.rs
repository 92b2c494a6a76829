//! What `build/archive.rs` puts in place of the standard library's last resorts.
//!
//! Those can print a backtrace, and the reader of debugging information for that is larger than the whole runtime.

use std::fmt::{self, Write};

use crate::runtime::system::{descriptor, termination};

#[unsafe(no_mangle)]
pub fn numb_runtime_panic(panic: &core::panic::PanicInfo) -> ! {
    abort(format_args!("internal error: the runtime {panic}\nhint: this is the fault of numb, not of the script\n"))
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
    termination::flush_before_exit();
    let _ = Stderr.write_fmt(message);
    std::process::abort()
}

/// It allocates nothing.
struct Stderr;

impl Write for Stderr {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        descriptor::write_all(libc::STDERR_FILENO, text.as_bytes()).map_err(|_| fmt::Error)
    }
}
