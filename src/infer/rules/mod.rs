//! The transfer functions of the primitives.
//!
//! For most primitives the row in `runtime/prim/table.rs` says it all: which operands are refused, and what comes back.
//! A *rule* is for one of which more can be known, such as an integer's range or what a container holds.
//!
//! A rule asks what each kind that an operand may be would yield, and joins the answers. A kind on which the primitive
//! raises an error yields nothing. So `x - 1` with an `x` that is "integer or null" is an integer, and a result of
//! [`Type::NEVER`] says that the primitive always raises.

mod containers;
mod dicts;
mod objects;
mod scalars;
mod sets;
mod tuples;

use super::Task;
use super::solver::Solver;
use super::types::{ClosureSetId, Kinds, Type};
use crate::ir::range::Range;
use crate::ir::{Prim, StrId, Tags};
use crate::runtime::prim::{Parameter, Returns};

/// Whether the operands may pass the checks that the primitive's row stands for.
pub fn accepts(prim: Prim, args: &[Type]) -> bool {
    let may_pass = |(arg, parameter): (&Type, &Parameter)| {
        parameter.accepts == Tags::ALL || arg.may_be(Kinds::of_tags(parameter.accepts))
    };
    args.iter().zip(prim.row().parameters).all(may_pass)
}

impl Solver<'_> {
    /// The type of a primitive's result. `constant_key` is the second operand, if that is a constant string.
    pub fn primitive(&mut self, task: Task, prim: Prim, args: &[Type], constant_key: Option<StrId>) -> Type {
        if !accepts(prim, args) {
            return Type::NEVER;
        }
        let usual = self
            .parameter_count_rule(prim, args)
            .or_else(|| self.tuple_length_rule(task, prim, args))
            .or_else(|| scalars::rule(prim, args))
            .or_else(|| self.container_rule(task, prim, args, constant_key))
            .or_else(|| self.object_rule(task, prim, args, constant_key))
            .or_else(|| self.error_rule(task, prim, args))
            .unwrap_or_else(|| self.declared_result(task, prim, args));
        let overloaded = self.overloaded_result(task, prim, args);
        self.heap.join(usual, overloaded)
    }

    /// What the primitive's row promises.
    fn declared_result(&mut self, task: Task, prim: Prim, args: &[Type]) -> Type {
        match prim.returns() {
            Returns::Plain(tags) => Type::of(Kinds::of_tags(tags)),
            Returns::Strings => self.new_list(task, Type::STR),
            Returns::Never => Type::NEVER,
            // A row that promises a rule, and has none, is treated in the way that is always safe.
            Returns::Anything | Returns::ByRule => {
                for &arg in args {
                    self.heap.escape(arg);
                }
                Type::ANY
            }
        }
    }

    /// `len(f)` for known functions. A front end may check a call's arguments with it, and a constant decides that check.
    fn parameter_count_rule(&self, prim: Prim, args: &[Type]) -> Option<Type> {
        let (Prim::Len, &[subject]) = (prim, args) else { return None };
        if subject.kinds != Kinds::FUNCTION || subject.functions == ClosureSetId::UNKNOWN {
            return None;
        }
        let counts = self.heap.closures_in(subject.functions).iter().map(|&closure| {
            let function = &self.program.functions[self.heap.closures[closure].function];
            Range::exactly(function.arity.least().into())
        });
        counts.reduce(Range::union).map(Type::int)
    }

    /// Inference does not follow an error to its handler: any `catch` may receive whatever any `throw` raises.
    fn error_rule(&mut self, task: Task, prim: Prim, args: &[Type]) -> Option<Type> {
        match prim {
            Prim::Throw => {
                self.heap.write(self.thrown, args[0]);
                Some(Type::NEVER)
            }
            Prim::Catch => {
                // An error of the language itself arrives as a new table of its message, file and line.
                let error = self.allocate(task, &[]);
                self.heap.assign_computed(error, Type::STR, Type::of(Kinds::STR | Kinds::INT | Kinds::NULL));
                let thrown = self.heap.read(self.thrown, task);
                Some(self.heap.join(thrown, Type::dict(error)))
            }
            _ => None,
        }
    }
}
