//! An executable's `main`. The script finds the process just as it does under `numb run`.

use std::ffi::{CStr, c_char, c_int};
use std::fs::File;
use std::mem::ManuallyDrop;
use std::os::fd::AsRawFd;

use super::{NO_MEMORY, Program};
use crate::runtime::context::Settings;
use crate::runtime::system::memory;
use crate::runtime::system::thread::on_large_stack;

/// # Safety
/// `count` and `words` must be what C passes to `main`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn numb_runtime_main(program: Program, count: c_int, words: *const *const c_char) -> c_int {
    // SAFETY: there are that many strings.
    let word = |index| unsafe { CStr::from_ptr(*words.add(index)) }.to_string_lossy().into_owned();
    let arguments = (1..count as usize).map(word).collect();
    prepare_process();
    memory::share_one_malloc_arena();
    on_large_stack(move || {
        let Some((script, _)) = program.load(Settings { arguments, ..Settings::from_environment() }) else {
            // SAFETY: it reads only the bytes of the report.
            unsafe { libc::write(libc::STDERR_FILENO, NO_MEMORY.as_ptr().cast(), NO_MEMORY.count_bytes()) };
            return 1;
        };
        // The process ends with the script, and the system frees a large heap faster than its owner can.
        let mut script = ManuallyDrop::new(script);
        script.instance.context().flush_on_signals();
        let allowance = script.instance.context().stack_allowance();
        let result = script.run_top_level(allowance);
        script.instance.context().finish(result)
    })
}

/// What Rust does before its own `main`.
fn prepare_process() {
    // SAFETY: ignoring a signal runs no code. A write to a closed pipe then fails, instead of ending the process.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };

    // A file that the script opens must not take the place of a standard stream that is closed.
    let open_null = || File::options().read(true).write(true).open("/dev/null").ok();
    while let Some(stand_in) = open_null().filter(|file| file.as_raw_fd() <= 2) {
        std::mem::forget(stand_in);
    }
}
