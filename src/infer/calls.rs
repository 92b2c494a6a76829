//! Evaluates a call: its arguments flow into a specialisation of each possible callee, and their results flow back.

use std::rc::Rc;

use super::solver::Solver;
use super::specs::NODES_PER_FUNCTION;
use super::types::{ClosureId, ClosureSetId, Kinds, Type};
use super::{SpecId, Target, Task};
use crate::ir::FuncId;

/// A call of one known function.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub site: Task,
    pub function: FuncId,
    /// None for a direct call.
    pub closure: Option<ClosureId>,
    pub args: &'a [Type],
}

impl Solver<'_> {
    /// The result of calling whichever closures `callee` may be.
    pub fn call_value(&mut self, site: Task, callee: Type, args: &[Type]) -> Type {
        if !callee.may_be(Kinds::FUNCTION) {
            return Type::NEVER;
        }
        if callee.functions == ClosureSetId::UNKNOWN {
            return self.call_unknown(args);
        }
        let mut result = Type::NEVER;
        for closure in self.heap.closures_in(callee.functions).to_vec() {
            let function = self.heap.closures[closure].function;
            // With another number of arguments the call raises an error, and so adds nothing to the result.
            let arity = self.program.functions[function].arity;
            if arity.accepts(args.len()) {
                let args = &arity.complete(args, Type::NULL, Type::BOOL);
                let returned = self.call(Call { site, function, closure: Some(closure), args });
                result = self.heap.join(result, returned);
            }
        }
        result
    }

    /// The callee has escaped, so it has been analysed for any arguments. It may keep them or change them.
    fn call_unknown(&mut self, args: &[Type]) -> Type {
        self.escapes.has_unknown_call = true;
        for &arg in args {
            self.heap.escape(arg);
        }
        Type::ANY
    }

    /// The result of a call, as far as it is known yet. The call is evaluated again when that grows.
    pub fn call(&mut self, call: Call) -> Type {
        let previous = self.previous_target(call);
        let spec = self.choose_spec(call, previous.map(|target| target.spec));
        let mut result = self.enter(call, spec);

        // An argument that is "integer or float" costs a test at each use. A second specialisation, for integers
        // alone, lets the caller make that test once.
        let mut for_integers = None;
        if let Some(args) = self.args_as_integers(call, spec) {
            let call = Call { args: &args, ..call };
            let spec = self.choose_spec(call, previous.and_then(|target| target.for_integers));
            let returned = self.enter(call, spec);
            result = self.heap.join(result, returned);
            for_integers = Some(spec);
        }

        self.record_target(call.site, Target { closure: call.closure, spec, for_integers });
        result
    }

    /// What was chosen when this call was last evaluated, perhaps with narrower arguments.
    fn previous_target(&mut self, call: Call) -> Option<Target> {
        let targets = self.specs[call.site.spec].targets.entry(call.site.node).or_default();
        targets.iter().copied().find(|target| target.closure == call.closure)
    }

    fn record_target(&mut self, site: Task, target: Target) {
        let targets = self.specs[site.spec].targets.entry(site.node).or_default();
        match targets.iter_mut().find(|previous| previous.closure == target.closure) {
            Some(previous) => *previous = target,
            None => targets.push(target),
        }
    }

    /// Passes the arguments, and returns the result so far. The callee's nodes wait for their turn on the worklist.
    fn enter(&mut self, call: Call, callee: SpecId) -> Type {
        self.origins[callee].note_call(call.site, callee);
        self.pass_arguments(callee, call.args);
        self.heap.read(self.specs[callee].result, call.site)
    }

    pub fn pass_arguments(&mut self, callee: SpecId, args: &[Type]) {
        let body = Rc::clone(&self.specs[callee].body);
        for (&param, &arg) in body.params().iter().zip(args) {
            // Through recursion, an argument may depend on the parameter.
            self.widen_into(callee, param, arg);
        }
    }

    /// The arguments, with "integer" for those that may be either kind of number. None if there are no such arguments,
    /// or if a second specialisation would not pay.
    fn args_as_integers(&self, call: Call, callee: SpecId) -> Option<Vec<Type>> {
        let body = &self.specs[callee].body;
        let indexes = body.int_or_float_args(call.args.iter().copied());
        if indexes.is_empty() || self.is_prelude(call.function) || body.nodes.len() > NODES_PER_FUNCTION {
            return None;
        }
        let calls_itself = self.specs[call.site.spec].function == call.function;
        if !calls_itself && !body.has_loop() {
            return None;
        }
        let mut args = call.args.to_vec();
        for index in indexes {
            args[index] = args[index].only(Kinds::INT);
        }
        Some(args)
    }
}
