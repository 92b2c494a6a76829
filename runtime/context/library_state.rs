//! The state that modules of the library, and single languages, keep in a context.

use std::any::Any;
use std::time::Instant;

use crate::runtime::system::random::Generator;

pub struct LibraryState {
    /// Text is built here, so that doing so seldom allocates.
    pub scratch: String,
    pub random: Generator,
    pub started: Instant,
    /// Until it is true, later runs may be compiled as if there were no sets.
    pub has_made_sets: bool,
    /// One value of each type. The context names none of those types, so an executable links only those that it uses.
    states: Vec<Box<dyn Any + Send>>,
}

impl Default for LibraryState {
    fn default() -> LibraryState {
        LibraryState {
            scratch: String::new(),
            random: Generator::default(),
            started: Instant::now(),
            has_made_sets: false,
            states: Vec::new(),
        }
    }
}

impl LibraryState {
    /// The state of this type, which is made on first use.
    pub fn state<T: Any + Send + Default>(&mut self) -> &mut T {
        let position = self.states.iter().position(|state| state.is::<T>()).unwrap_or_else(|| {
            self.states.push(Box::<T>::default());
            self.states.len() - 1
        });
        self.states[position].downcast_mut().expect("the state at this position has this type")
    }
}
