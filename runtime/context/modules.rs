//! The state that modules of the library, and single languages, keep in a context.

use std::any::Any;

/// One value of each type. The context names none of those types, so an executable links only the ones that it uses.
#[derive(Default)]
pub struct ModuleStates(Vec<Box<dyn Any + Send>>);

impl ModuleStates {
    /// The state of this type, which is made on first use.
    pub fn get<T: Any + Send + Default>(&mut self) -> &mut T {
        let position = self.0.iter().position(|state| state.is::<T>()).unwrap_or_else(|| {
            self.0.push(Box::<T>::default());
            self.0.len() - 1
        });
        self.0[position].downcast_mut().expect("the state at this position has this type")
    }
}
