//! Functions that escape: those that may be called by code which does not know what it is calling.
//!
//! Such a caller passes tagged arguments to the function's *generic entry*. A function has only one, so all of its
//! closures that escape must have one layout. They are merged into its *generic closure*, and the entry runs its
//! *generic specialisation*, which takes any arguments.

use super::SpecId;
use super::heap::SlotId;
use super::solver::Solver;
use super::specs::Origin;
use super::types::{ClosureId, Kinds, Type};
use crate::ir::{Arity, FuncId, GlobalId};

#[derive(Default)]
pub struct Escapes {
    pub generic_specs: Vec<SpecId>,
    /// Whether the program calls a value that may be any function.
    pub has_unknown_call: bool,
    /// The slots of the globals that the host may call.
    pub host_globals: Vec<SlotId>,
    /// The globals in use whose values from earlier runs have not been searched for functions yet.
    pub unsearched_globals: Vec<GlobalId>,
}

impl Solver<'_> {
    /// Prepares for calls of a closure that has escaped. Doing so again changes nothing.
    pub fn make_generic(&mut self, closure: ClosureId) {
        let function = self.heap.closures[closure].function;
        let generic = self.generic_closure(function);
        if closure != generic {
            self.heap.merge_closure_into(closure, generic);
        }
        if !self.functions[&function].has_generic_spec {
            self.add_generic_spec(function, generic);
        }
    }

    fn add_generic_spec(&mut self, function: FuncId, generic: ClosureId) {
        self.function_state(function).has_generic_spec = true;
        let spec = self.new_spec(function, Some(generic), Origin::OUTSIDE);
        let args = match self.program.functions[function].arity {
            arity @ (Arity::Exactly(_) | Arity::Between(..)) => vec![Type::ANY; arity.parameter_count() as usize],
            // A variadic function has one parameter: the list of its arguments.
            Arity::AtLeast(_) => vec![Type::of(Kinds::LIST)],
        };
        self.pass_arguments(spec, &args);
        // Whatever it returns goes to the unknown caller, and so escapes.
        self.heap.merge_slots_later(self.specs[spec].result, SlotId::UNKNOWN);
        self.escapes.generic_specs.push(spec);
    }

    fn generic_closure(&mut self, function: FuncId) -> ClosureId {
        if let Some(closure) = self.function_state(function).generic_closure {
            return closure;
        }
        // It also stands for the closures that earlier runs made, and those may have captured anything.
        let has_earlier_runs = self.history.is_some();
        let capture = if has_earlier_runs { Type::ANY } else { Type::NEVER };
        let closure = self.new_closure(function, capture);
        self.heap.closures[closure].is_generic = true;
        self.heap.closures[closure].may_be_from_earlier_run = has_earlier_runs;
        self.function_state(function).generic_closure = Some(closure);
        closure
    }

    /// The type of a closure that an earlier run has left in a global. Its function is known, so it need not escape.
    pub fn type_of_earlier_closure(&mut self, function: FuncId) -> Type {
        let closure = self.generic_closure(function);
        self.type_of_closure(closure)
    }

    /// Has a function analysed although nothing may make a closure of it.
    pub fn call_with_anything(&mut self, function: FuncId) {
        let closure = self.generic_closure(function);
        for slot in self.heap.closures[closure].captures.clone() {
            self.heap.write(slot, Type::ANY);
        }
        self.heap.escaped.push(closure);
    }

    /// Lets escape the functions that can be called in ways which the code seen so far does not show. Returns whether
    /// any of them is new.
    pub fn escape_to_outside_callers(&mut self) -> bool {
        for &slot in &self.escapes.host_globals {
            let callable = self.heap.slot_type(slot).only(Kinds::FUNCTION);
            self.heap.escape(callable);
        }
        if self.escapes.has_unknown_call || !self.escapes.host_globals.is_empty() {
            self.escape_functions_of_earlier_runs();
        }

        let mut escaped = std::mem::take(&mut self.heap.escaped);
        escaped.retain(|&closure| !self.is_made_generic(closure));
        self.heap.escaped = escaped;
        !self.heap.escaped.is_empty()
    }

    /// A list that an earlier run has left in a global may hold closures, and an unknown call may reach any of them.
    fn escape_functions_of_earlier_runs(&mut self) {
        let Some(history) = self.history else { return };
        for global in std::mem::take(&mut self.escapes.unsearched_globals) {
            for function in history.functions_within(global) {
                let closure = self.generic_closure(function);
                self.heap.escaped.push(closure);
            }
        }
    }

    /// Whether [`Solver::make_generic`] has nothing left to do for a closure.
    fn is_made_generic(&self, closure: ClosureId) -> bool {
        let state = &self.functions[&self.heap.closures[closure].function];
        state.has_generic_spec && state.generic_closure == Some(self.heap.closure_root(closure))
    }
}
