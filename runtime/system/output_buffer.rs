//! A buffer for output that a signal handler, on any thread, can write out at any moment.
//!
//! Appending takes no lock. The bytes never move, and the length is raised only once they are in place, so whoever
//! reads the length sees whole pieces. Writing takes a lock, or bytes could go out twice. A handler cannot wait for
//! that lock, since it may have interrupted the holder: it leaves its signal behind, and the holder acts on that.

use std::cell::UnsafeCell;
use std::ffi::c_int;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::RawFd;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize};

use super::{descriptor, signals};

/// The one owner, which alone appends.
pub struct OutputBuffer(Arc<SharedBuffer>);

/// What others may do with a buffer: write it out for the last time.
pub struct SharedBuffer {
    descriptor: RawFd,
    /// Those before `length` are set, and change only after the holder of the lock has lowered it.
    bytes: Box<[MaybeUninit<UnsafeCell<u8>>]>,
    length: AtomicUsize,
    is_locked: AtomicBool,
    /// The signal to die by once the lock is free, or 0.
    fatal_signal: AtomicI32,
}

// SAFETY: the owner writes only beyond `length`, and others read only before it, while they hold the lock.
unsafe impl Sync for SharedBuffer {}

impl OutputBuffer {
    pub fn new(descriptor: RawFd, capacity: usize) -> OutputBuffer {
        OutputBuffer(Arc::new(SharedBuffer {
            descriptor,
            bytes: Box::new_uninit_slice(capacity),
            length: AtomicUsize::new(0),
            is_locked: AtomicBool::new(false),
            fatal_signal: AtomicI32::new(0),
        }))
    }

    pub fn share(&self) -> Arc<SharedBuffer> {
        self.0.clone()
    }

    /// Appends `text` and `end` as one piece, if there is room.
    #[inline(always)]
    pub fn try_append(&mut self, text: &str, end: &str) -> bool {
        let shared = &*self.0;
        let length = shared.length.load(Relaxed);
        let new_length = length + text.len() + end.len();
        if new_length > shared.bytes.len() {
            return false;
        }
        // SAFETY: both fit, and nobody else looks beyond the length.
        unsafe {
            let free = shared.start().add(length);
            free.add(text.len()).copy_from_nonoverlapping(end.as_ptr(), end.len());
            free.copy_from_nonoverlapping(text.as_ptr(), text.len());
        }
        shared.length.store(new_length, Release);
        true
    }

    /// Appends `text` and `end` as one piece, and writes as much as that takes.
    pub fn append(&mut self, text: &str, end: &str) -> io::Result<()> {
        if text.len() + end.len() > self.0.bytes.len() {
            return self.write_through(text, end);
        }
        while !self.try_append(text, end) {
            self.flush()?;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.write_through("", "")
    }

    /// Writes the buffer, `text` and `end`. What cannot be written is dropped, so a failure is reported only once.
    fn write_through(&mut self, text: &str, end: &str) -> io::Result<()> {
        let shared = &*self.0;
        // Anyone else who has the lock is ending the process.
        while !shared.try_lock() {
            // SAFETY: it only sleeps.
            unsafe { libc::pause() };
        }
        // SAFETY: this thread holds the lock until the write is over.
        let pieces = [unsafe { shared.contents() }, text.as_bytes(), end.as_bytes()];
        let written = pieces.iter().try_for_each(|piece| descriptor::write_all(shared.descriptor, piece));
        shared.length.store(0, Release);
        shared.is_locked.store(false, SeqCst);

        match shared.fatal_signal.load(SeqCst) {
            0 => {}
            signal => shared.flush_and_die_by(signal),
        }
        written
    }
}

impl SharedBuffer {
    /// Writes what is buffered, unless a write is under way, and tells whether it did. The caller must then end the
    /// process, as the owner's next write waits for ever.
    pub fn flush_for_good(&self) -> bool {
        if !self.try_lock() {
            return false;
        }
        // SAFETY: this thread holds the lock, and keeps it.
        let contents = unsafe { self.contents() };
        // The process is ending for another reason, which is the one to report.
        let _ = descriptor::write_all(self.descriptor, contents);
        true
    }

    /// It returns if a write is under way. The process then dies when that is over.
    pub fn flush_and_die_by(&self, signal: c_int) {
        self.fatal_signal.store(signal, SeqCst);
        if self.flush_for_good() {
            signals::die_by(signal);
        }
    }

    fn try_lock(&self) -> bool {
        !self.is_locked.swap(true, SeqCst)
    }

    fn start(&self) -> *mut u8 {
        UnsafeCell::raw_get(self.bytes.as_ptr().cast())
    }

    /// # Safety
    /// The caller must hold the lock while it uses the bytes.
    unsafe fn contents(&self) -> &[u8] {
        // SAFETY: the bytes before the length are set, and the lock keeps them as they are.
        unsafe { std::slice::from_raw_parts(self.start(), self.length.load(Acquire)) }
    }
}
