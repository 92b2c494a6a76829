//! Where errors began, kept for the handlers that may throw them again.

use std::collections::VecDeque;

use super::call_stack::CallStack;

/// How many are kept. A handler loses its own only if this many others save theirs while it runs.
const CAPACITY: usize = 256;

/// What a report says of an error beside its message.
#[derive(Clone, Default)]
pub struct Origin {
    pub calls: CallStack,
    pub hint: Option<String>,
}

/// The latest origins, each known by its number.
#[derive(Default)]
pub struct SavedOrigins {
    latest: VecDeque<Origin>,
    dropped: usize,
}

impl SavedOrigins {
    pub fn save(&mut self, origin: Origin) -> usize {
        if self.latest.len() == CAPACITY {
            self.latest.pop_front();
            self.dropped += 1;
        }
        self.latest.push_back(origin);
        self.dropped + self.latest.len() - 1
    }

    pub fn get(&self, number: usize) -> Option<&Origin> {
        self.latest.get(number.checked_sub(self.dropped)?)
    }
}
