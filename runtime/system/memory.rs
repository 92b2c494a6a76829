//! How much memory the process may have. Two kinds of limit apply.
//!
//! Past the machine's memory or a control group's, the process is killed, so those limits are read beforehand. Past a
//! limit on the address space (`ulimit -v`, `ulimit -d`), a request is refused. Other threads and a host use that space
//! too, so the only way to know what is left of it is to ask.

use super::cgroup;
use super::pages::{Pages, page_size};

/// The memory of the machine, or of the process's control group if that has less.
pub fn of_machine() -> usize {
    // SAFETY: it only reads a setting.
    let page_count = unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) } as usize;
    let physical = page_count.saturating_mul(page_size());
    physical.min(cgroup::memory_limit(b""))
}

/// Whether a request for this many bytes would be granted now.
pub fn is_available(bytes: usize) -> bool {
    if Pages::new(bytes).is_some() {
        return true;
    }
    // The allocator may have room in memory that was freed, but that it could not give back.
    let mut trial = Vec::<u8>::new();
    let is_granted = trial.try_reserve_exact(bytes).is_ok();
    // An allocation that nothing uses could be optimised away.
    std::hint::black_box(trial);
    is_granted
}

/// Whether `ulimit -v` or `ulimit -d` is set.
pub fn is_address_space_limited() -> bool {
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().any(|resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: it writes only to the local.
        unsafe { libc::getrlimit(resource, &mut limit) };
        limit.rlim_cur != libc::RLIM_INFINITY
    })
}

/// How much address space to set aside for something that may never be used.
pub struct Share {
    pub most: usize,
    pub least: usize,
    /// Under a limit, it takes no more than one in this many of the bytes that are left.
    pub one_in: usize,
}

impl Share {
    /// Calls `take` with ever smaller sizes until it succeeds.
    pub fn take<T>(&self, mut take: impl FnMut(usize) -> Option<T>) -> Option<T> {
        let mut size = self.fair_size();
        loop {
            let taken = take(size);
            if taken.is_some() || size <= self.least {
                return taken;
            }
            size /= 2;
        }
    }

    fn fair_size(&self) -> usize {
        let mut size = self.most;
        if is_address_space_limited() {
            while size > self.least && Pages::new(size * self.one_in).is_none() {
                size /= 2;
            }
        }
        size
    }
}

/// For a process that is all ours. The GNU C library would set 64 MiB of a limited address space aside for each thread.
pub fn share_one_malloc_arena() {
    #[cfg(target_env = "gnu")]
    if is_address_space_limited() {
        // SAFETY: it changes only where later allocations are made.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}
