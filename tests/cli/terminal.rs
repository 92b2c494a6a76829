//! Drives a process in a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{FromRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::ptr::null_mut;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(60);
/// The line editor turns bracketed paste on when it starts to read keys.
const EDITOR_IS_READY: &str = "\x1b[?2004h";

pub struct Terminal {
    child: Child,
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
        let child = command.spawn().unwrap();
        let (sender, screen) = mpsc::channel();
        let mut display = ours.try_clone().unwrap();
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = display.read(&mut buffer) {
                let _ = sender.send(buffer[..count].to_vec());
            }
        });
        Terminal { child, keyboard: ours, screen, unseen: Vec::new() }
    }

    pub fn press(&mut self, keys: &str) -> &mut Terminal {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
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
        loop {
            if let Some(start) = self.unseen.windows(text.len()).position(|window| window == text.as_bytes()) {
                return String::from_utf8_lossy(self.unseen.drain(..start + text.len()).as_slice()).into_owned();
            }
            match self.screen.recv_timeout(PATIENCE) {
                Ok(bytes) => self.unseen.extend(bytes),
                Err(_) => panic!("{text:?} did not come, only {:?}", String::from_utf8_lossy(&self.unseen)),
            }
        }
    }

    /// Waits for the process to end.
    pub fn status(&mut self) -> Option<i32> {
        self.child.wait().unwrap().code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
