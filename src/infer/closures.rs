//! The types of function values.
//!
//! A [`Closure`] here stands for all the closures that one instruction makes at run time, in one specialisation. It
//! has a slot for each capture. So after `fn constant(x) { fn() { x } }`, `constant(1)()` is known to be an integer
//! and `constant("a")()` a string: each specialisation of `constant` makes a `Closure` of its own.

use super::Task;
use super::heap::Closure;
use super::solver::Solver;
use super::types::{ClosureId, ClosureSetId, Type};
use crate::ir::{Arity, FuncId};

/// Each one needs its own specialisations of the function. Further sites share the last.
const MAX_CLOSURES_PER_FUNCTION: usize = 24;

impl Solver<'_> {
    /// Evaluates `Op::Closure`.
    pub fn make_closure(&mut self, site: Task, function: FuncId, captures: &[Type]) -> Type {
        let closure = self.closure_made_at(site, function);
        for (index, &capture) in captures.iter().enumerate() {
            let slot = self.heap.closures[closure].captures[index];
            self.heap.write(slot, capture);
        }
        self.type_of_closure(closure)
    }

    fn closure_made_at(&mut self, site: Task, function: FuncId) -> ClosureId {
        if let Some(&closure) = self.specs[site.spec].closures.get(&site.node) {
            return closure;
        }
        // Without captures, there is nothing in which two could differ.
        let has_captures = self.program.functions[function].capture_count > 0;
        let limit = if has_captures { MAX_CLOSURES_PER_FUNCTION } else { 1 };
        let existing = &self.function_state(function).closures;
        let closure = match existing.last() {
            Some(&last) if existing.len() >= limit => last,
            _ => {
                let closure = self.new_closure(function, Type::NEVER);
                // A later run may find it in a global, and call it without knowing where it was made.
                self.heap.closures[closure].is_generic = self.history.is_some();
                self.function_state(function).closures.push(closure);
                closure
            }
        };
        self.specs[site.spec].closures.insert(site.node, closure);
        closure
    }

    /// All its captures start with the type `capture`.
    pub fn new_closure(&mut self, function: FuncId, capture: Type) -> ClosureId {
        let capture_count = self.program.functions[function].capture_count;
        let captures = (0..capture_count).map(|_| self.heap.new_slot(capture)).collect();
        self.heap.closures.push(Closure {
            function,
            captures,
            is_generic: false,
            may_be_from_earlier_run: false,
            merged_into: None,
        })
    }

    pub fn type_of_closure(&mut self, closure: ClosureId) -> Type {
        let function = self.heap.closures[closure].function;
        match self.program.functions[function].arity {
            Arity::Exactly(_) | Arity::Between(..) => Type::function(self.heap.intern_closure_set(vec![closure])),
            // Only a generic entry can collect the arguments into a list, so a variadic function escapes at once.
            Arity::AtLeast(_) => {
                self.heap.escaped.push(closure);
                Type::function(ClosureSetId::UNKNOWN)
            }
        }
    }
}
