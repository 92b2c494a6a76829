//! Drives a process in a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::ptr::null_mut;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use crate::process::PATIENCE;
use crate::running::Running;

/// The line editor turns bracketed paste on when it starts to read keys.
const EDITOR_IS_READY: &str = "\x1b[?2004h";

pub struct Terminal {
    process: Running,
    keyboard: File,
    screen: Receiver<Vec<u8>>,
    /// What was printed after the last text that was waited for.
    unseen: Vec<u8>,
}

impl Terminal {
    pub fn start(mut command: Command) -> Terminal {
        let mut ours = 0;
        let mut theirs = 0;
        let mut size = libc::winsize { ws_row: 50, ws_col: 200, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: the pointers are to locals, and each new descriptor gets one owner.
        let (ours, theirs) = unsafe {
            assert_eq!(libc::openpty(&mut ours, &mut theirs, null_mut(), null_mut(), &raw mut size), 0);
            // A child that inherited our end would outlive a suite that is killed, as its terminal would never hang up.
            for end in [ours, theirs] {
                libc::fcntl(end, libc::F_SETFD, libc::FD_CLOEXEC);
            }
            (File::from_raw_fd(ours), OwnedFd::from_raw_fd(theirs))
        };
        let end = || theirs.try_clone().unwrap();
        command.stdin(end()).stdout(end()).stderr(end());
        // SAFETY: the closure makes only system calls. They make this the terminal whose Ctrl-C the child gets.
        unsafe {
            command.pre_exec(|| {
                libc::setsid();
                libc::ioctl(0, libc::TIOCSCTTY as _, 0);
                Ok(())
            });
        }
        let process = Running::start(&mut command);
        let (sender, screen) = mpsc::channel();
        let mut display = ours.try_clone().unwrap();
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = display.read(&mut buffer) {
                let _ = sender.send(buffer[..count].to_vec());
            }
        });
        Terminal { process, keyboard: ours, screen, unseen: Vec::new() }
    }

    pub fn press(&mut self, keys: &str) -> &mut Terminal {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Presses keys that send a signal, until a text shows.
    #[track_caller]
    pub fn press_until(&mut self, keys: &str, text: &str) -> &mut Terminal {
        self.repeat_until(text, |terminal| _ = terminal.press(keys))
    }

    /// Changes the window between two narrow widths, until a text shows.
    #[track_caller]
    pub fn resize_until(&mut self, text: &str) -> &mut Terminal {
        let mut columns = 40;
        self.repeat_until(text, |terminal| {
            columns = if columns == 40 { 41 } else { 40 };
            let size = libc::winsize { ws_row: 50, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 };
            // SAFETY: the pointer is to a local of the type that this request takes.
            assert_eq!(unsafe { libc::ioctl(terminal.keyboard.as_raw_fd(), libc::TIOCSWINSZ, &size) }, 0);
        })
    }

    /// A signal that comes just before the process begins to wait does not end that wait, so one may not be enough.
    #[track_caller]
    fn repeat_until(&mut self, text: &str, mut send_signal: impl FnMut(&mut Terminal)) -> &mut Terminal {
        const PAUSE: Duration = Duration::from_secs(5);
        let started = Instant::now();
        while started.elapsed() < PATIENCE {
            send_signal(self);
            if self.try_read_through(text, PAUSE).is_some() {
                return self;
            }
        }
        self.missed(text)
    }

    /// Waits for the next prompt, and then types.
    #[track_caller]
    pub fn at_prompt(&mut self, keys: &str) -> &mut Terminal {
        self.sees(EDITOR_IS_READY).press(keys)
    }

    /// Waits for a whole line of output, which the echo of what was typed cannot pass for.
    #[track_caller]
    pub fn answers(&mut self, line: &str) -> &mut Terminal {
        self.sees(&format!("\n{line}\r\n"))
    }

    #[track_caller]
    pub fn sees(&mut self, text: &str) -> &mut Terminal {
        self.read_through(text);
        self
    }

    /// Waits for a text, and gives all that was printed up to its end.
    #[track_caller]
    pub fn read_through(&mut self, text: &str) -> String {
        match self.try_read_through(text, PATIENCE) {
            Some(printed) => printed,
            None => self.missed(text),
        }
    }

    fn try_read_through(&mut self, text: &str, patience: Duration) -> Option<String> {
        let started = Instant::now();
        loop {
            if let Some(start) = self.unseen.windows(text.len()).position(|window| window == text.as_bytes()) {
                return Some(String::from_utf8_lossy(self.unseen.drain(..start + text.len()).as_slice()).into_owned());
            }
            // A process that prints for ever must not put the deadline off.
            let time_left = patience.checked_sub(started.elapsed())?;
            self.unseen.extend(self.screen.recv_timeout(time_left).ok()?);
        }
    }

    #[track_caller]
    fn missed(&self, text: &str) -> ! {
        panic!("{text:?} did not come, only {:?}", String::from_utf8_lossy(&self.unseen))
    }

    /// Waits for the process to end.
    #[track_caller]
    pub fn status(&mut self) -> Option<i32> {
        self.process.wait().code()
    }
}
