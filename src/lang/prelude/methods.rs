//! Which names may be those of methods.
//!
//! Only code that uses such a name looks for a method. So a program pays nothing for the classes that it lacks.

use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct MethodNames {
    names: FxHashSet<String>,
    /// Whether later inputs may declare classes, whose objects then reach the code that is lowered now.
    allows_any: bool,
    has_generators: bool,
}

impl MethodNames {
    pub fn add(&mut self, name: &str) {
        self.names.insert(name.to_string());
    }

    pub fn allow_any(&mut self) {
        self.allows_any = true;
    }

    pub fn note_generator(&mut self) {
        self.has_generators = true;
    }

    /// Whether any value may be an iterator. Only then does a loop ask.
    pub fn has_iterators(&self) -> bool {
        self.allows_any || self.has_generators
    }

    /// Whether a class that has been seen has such a method.
    pub fn declares(&self, name: &str) -> bool {
        self.names.contains(name)
    }

    pub fn contains(&self, name: &str) -> bool {
        self.allows_any || self.names.contains(name)
    }
}
