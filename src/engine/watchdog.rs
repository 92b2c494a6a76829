//! Stops a script that has run for too long.
//!
//! One thread serves all runs of a session. Starting and cancelling the clock only take a lock: the thread wakes at
//! the deadline that it knew, and looks again.

#![forbid(unsafe_code)]

use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::runtime::context::{StopHandle, StopReason};

pub struct Watchdog {
    limit: Duration,
    script: StopHandle,
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    deadline: Option<Instant>,
    /// Whether the thread waits for no deadline at all, and so must be told of the next.
    idle: bool,
    dismissed: bool,
}

impl Watchdog {
    pub fn new(script: StopHandle, limit: Duration) -> Watchdog {
        Watchdog { limit, script, shared: Arc::default(), thread: None }
    }

    pub fn start(&mut self) -> io::Result<()> {
        if self.thread.is_none() {
            let shared = self.shared.clone();
            let script = self.script.clone();
            self.thread = Some(thread::Builder::new().stack_size(64 << 10).spawn(move || shared.watch(&script))?);
        }
        let mut state = self.shared.lock();
        state.deadline = Instant::now().checked_add(self.limit);
        if state.idle {
            self.shared.changed.notify_one();
        }
        Ok(())
    }

    /// Once this has returned, the script is not asked to stop.
    pub fn cancel(&self) {
        self.shared.lock().deadline = None;
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.shared.lock().dismissed = true;
        self.shared.changed.notify_one();
        if let Some(thread) = self.thread.take() {
            // It has nothing to tell.
            let _ = thread.join();
        }
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn watch(&self, script: &StopHandle) {
        let mut state = self.lock();
        while !state.dismissed {
            let now = Instant::now();
            if state.deadline.take_if(|deadline| *deadline <= now).is_some() {
                script.stop(StopReason::TimeLimit);
            }
            state.idle = state.deadline.is_none();
            state = match state.deadline {
                Some(deadline) => {
                    self.changed.wait_timeout(state, deadline - now).unwrap_or_else(PoisonError::into_inner).0
                }
                None => self.changed.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}
