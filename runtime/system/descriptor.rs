//! Reading and writing that wait, also on a descriptor that another process has made non-blocking.
//!
//! That flag is shared by all who inherited the descriptor, so a script leaves it as it is.

use std::ffi::{c_int, c_short};
use std::io::{self, ErrorKind, Read};
use std::os::fd::{AsRawFd, RawFd};

/// macOS refuses a longer write.
const LONGEST_WRITE: usize = c_int::MAX as usize;
/// Timeouts of `poll`.
const NO_WAIT: c_int = 0;
const FOR_EVER: c_int = -1;

/// A reader that never fails with `WouldBlock`. A signal ends its wait with `Interrupted`.
pub struct Blocking<R>(pub R);

impl<R: Read + AsRawFd> Read for Blocking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    poll(self.0.as_raw_fd(), libc::POLLIN, FOR_EVER)?;
                }
                result => return result,
            }
        }
    }
}

/// Unlike the streams of `std`, it reports a closed descriptor, and a signal handler may call it.
pub fn write_all(descriptor: RawFd, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        // SAFETY: the system reads no more than the slice holds.
        let count = unsafe { libc::write(descriptor, bytes.as_ptr().cast(), bytes.len().min(LONGEST_WRITE)) };
        if count > 0 {
            bytes = &bytes[count as usize..];
            continue;
        }
        let error = if count == 0 { ErrorKind::WriteZero.into() } else { io::Error::last_os_error() };
        match error.raw_os_error() {
            Some(libc::EINTR) => {}
            // The next write tells how the wait ended.
            Some(libc::EAGAIN) => _ = poll(descriptor, libc::POLLOUT, FOR_EVER),
            _ => return Err(error),
        }
    }
    Ok(())
}

/// For a descriptor that must be handed to code that cannot wait by itself.
pub fn make_blocking(descriptor: RawFd) {
    // SAFETY: neither call touches memory.
    unsafe {
        let flags = libc::fcntl(descriptor, libc::F_GETFL);
        if flags != -1 {
            libc::fcntl(descriptor, libc::F_SETFL, flags & !libc::O_NONBLOCK);
        }
    }
}

pub fn is_terminal(descriptor: RawFd) -> bool {
    // SAFETY: the call touches no memory.
    unsafe { libc::isatty(descriptor) == 1 }
}

/// Whether a write would have to wait for the reader.
pub fn is_full(descriptor: RawFd) -> bool {
    matches!(poll(descriptor, libc::POLLOUT, NO_WAIT), Ok(false))
}

/// Tells whether the event came within the timeout.
fn poll(descriptor: RawFd, event: c_short, timeout: c_int) -> io::Result<bool> {
    let mut wanted = libc::pollfd { fd: descriptor, events: event, revents: 0 };
    // SAFETY: the pointer is to one local.
    match unsafe { libc::poll(&mut wanted, 1, timeout) } {
        -1 => Err(io::Error::last_os_error()),
        ready => Ok(ready > 0),
    }
}
