//! What the command's allocator needs to know and do when memory is short.

use crate::engine::is_running_script;
pub use crate::runtime::system::memory::is_address_space_limited;

/// Comes when the system has refused memory. The runtime makes that an error of the script. The compiler cannot go on,
/// and Rust would abort, so the command ends here instead.
#[cold]
pub fn end_unless_running_script() {
    if !is_running_script() {
        super::eprint("error: out of memory: the system has too little for the compiler\n");
        // SAFETY: it ends the process at once, and so runs nothing that could allocate.
        unsafe { libc::_exit(super::Status::FAILURE.0.into()) };
    }
}
