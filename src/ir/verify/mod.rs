//! Checks the rules that the IR's consumers rely on.
//!
//! - **Graph.** Nothing leads to the entry. Blocks are reachable and in reverse postorder. Only a jump passes
//!   arguments, one for each parameter, and only a jump leads to a block that has another predecessor.
//! - **Values.** Each is defined once, and its definition dominates its uses.
//! - **Variables.** One that is read is set, or a branch on its flag has shown it to be. [`registers`] proves that for
//!   values and captures, and [`memory`] for cells and globals. The step functions of generators are trusted.
//! - **Handlers.** A handler belongs to one `Try` and starts with `Catch` or `ReportCaught`, which stand nowhere else.
//!   The blocks that it serves are reached only through that `Try`'s body.
//! - **Operations.** Each has the operands that it takes, and its ids exist. The keys of a record all differ, and a
//!   field's key is a constant string. A function that is called directly uses neither `Capture` nor `Callee`.
//! - **Tail calls.** One is last in a block that has no handler and returns its result. Script code makes none to the
//!   prelude, and the prelude has no places.

mod body;
mod flow;
mod memory;
mod registers;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashSet;

use self::body::Body;
use super::cfg::{self, Dominators, Edges};
use super::entity::{Entity, Table};
use super::{Block, BlockId, Constant, FuncId, Function, FunctionKind, Inst, MAX_LITERAL_OPERANDS, Op, Prim};
use super::{GlobalId, Program, Terminator, ValueId};

type Verdict = Result<(), String>;

macro_rules! require {
    ($holds:expr, $($complaint:tt)*) => {
        if !$holds {
            return Err(format!($($complaint)*));
        }
    };
}

/// What one call of a front end has added to a program.
#[derive(Clone, Copy)]
pub struct Addition {
    pub first_function: FuncId,
    pub first_global: GlobalId,
    /// The function that runs it.
    pub main: FuncId,
}

pub fn verify_addition(program: &Program, addition: Addition) -> Verdict {
    let bodies = verified_bodies(program, addition.first_function)?;
    memory::verify(program, &bodies, addition.main, addition.first_global)
}

/// Checks what can be checked of functions that nothing runs, such as a whole prelude.
#[cfg(test)]
pub fn verify(program: &Program, first: FuncId) -> Verdict {
    verified_bodies(program, first).map(drop)
}

/// Checks the functions from `first` on. One without a body is allowed only if nothing refers to it.
fn verified_bodies(program: &Program, first: FuncId) -> Result<Vec<Body<'_>>, String> {
    let mut bodies = Vec::new();
    let mut called_directly = FxHashSet::default();
    for id in program.functions.ids().skip(first.index()) {
        let function = &program.functions[id];
        if function.blocks.len() > 0 {
            verify_function(program, function)
                .map_err(|complaint| format!("{complaint}, in\n{}", program.display_function(id)))?;
            // What a step function may read follows from its state, which is no flag that the proofs could follow.
            if !program.steps.contains(&id) {
                bodies.push(Body::new(id, function)?);
            }
        }
        called_directly.extend(operations(function).filter_map(|op| match op {
            Op::CallDirect { function, .. } => Some(function),
            _ => None,
        }));
    }
    for id in called_directly {
        let needs_closure = operations(&program.functions[id]).any(|op| matches!(op, Op::Capture(_) | Op::Callee));
        require!(!needs_closure, "{id} is called directly but uses its closure, in\n{}", program.display_function(id));
    }
    registers::verify(program, &bodies)?;
    Ok(bodies)
}

fn operations(function: &Function) -> impl Iterator<Item = Op> {
    function.blocks.values().iter().flat_map(|block| &block.insts).map(|inst| inst.op)
}

fn parameter_count(function: &Function) -> usize {
    function.arity.parameter_count() as usize
}

fn verify_function(program: &Program, function: &Function) -> Verdict {
    let predecessors = verify_graph(function)?;
    let dominators = Dominators::new(&predecessors);
    let verifier = Verifier { program, function, definitions: definitions(function)?, predecessors, dominators };
    function.blocks.iter().try_for_each(|(id, block)| verifier.block(id, block).map_err(|text| format!("{id}: {text}")))
}

/// Returns the predecessors of a graph that is well formed.
fn verify_graph(function: &Function) -> Result<Table<BlockId, Edges>, String> {
    let blocks = &function.blocks;
    let successors = |block: BlockId| blocks[block].terminator.successors();
    for (id, block) in blocks.iter() {
        for target in successors(id).into_iter().chain(block.on_error) {
            require!(target != Function::ENTRY && blocks.get(target).is_some(), "{id} cannot lead to {target}");
        }
    }
    let entry_params = blocks[Function::ENTRY].params.len();
    require!(entry_params == parameter_count(function), "the entry's parameters are not the function's");
    let order = cfg::reverse_postorder(blocks.len(), successors);
    require!(order.into_iter().eq(blocks.ids()), "the blocks are not the reachable ones in reverse postorder");

    let predecessors = cfg::predecessors(blocks.len(), successors);
    for (id, block) in blocks.iter() {
        if let Terminator::Jump { target, args } = &block.terminator {
            require!(args.len() == blocks[*target].params.len(), "{id} passes {target} {} arguments", args.len());
            continue;
        }
        for target in successors(id) {
            require!(predecessors[target].len() == 1, "{id} leads to the join {target} without a jump");
            require!(blocks[target].params.is_empty(), "{id} cannot pass arguments to {target}");
        }
    }
    Ok(predecessors)
}

#[derive(Clone, Copy)]
struct DefinitionSite {
    block: BlockId,
    /// The index of its instruction, or none for a parameter.
    inst: Option<usize>,
}

fn definitions(function: &Function) -> Result<Table<ValueId, Option<DefinitionSite>>, String> {
    let mut definitions = Table::filled(function.value_count as usize, None);
    for (id, block) in function.blocks.iter() {
        let params = block.params.iter().map(|&value| (value, None));
        let results = block.insts.iter().enumerate().map(|(index, inst)| (inst.result, Some(index)));
        for (value, inst) in params.chain(results) {
            require!(value.0 < function.value_count, "{value} is beyond the count of values");
            require!(
                definitions[value].replace(DefinitionSite { block: id, inst }).is_none(),
                "{value} is defined twice"
            );
        }
    }
    Ok(definitions)
}

struct Verifier<'a> {
    program: &'a Program,
    function: &'a Function,
    definitions: Table<ValueId, Option<DefinitionSite>>,
    predecessors: Table<BlockId, Edges>,
    dominators: Dominators,
}

impl Verifier<'_> {
    fn block(&self, id: BlockId, block: &Block) -> Verdict {
        for (index, inst) in block.insts.iter().enumerate() {
            inst.args.iter().try_for_each(|&value| self.operand(value, id, index))?;
            self.instruction(inst).map_err(|complaint| format!("{}: {complaint}", inst.result))?;
            if inst.op.is_tail_call() {
                let returned = matches!(block.terminator, Terminator::Return(value) if value == inst.result);
                require!(returned && index + 1 == block.insts.len(), "{} is not in tail position", inst.result);
                require!(block.on_error.is_none(), "the tail call {} has a handler", inst.result);
            }
            if takes_error(inst) {
                require!(index == 0 && self.body_of(id).is_some(), "{} does not start a handler", inst.result);
            }
        }
        for &value in block.terminator.operands() {
            self.operand(value, id, block.insts.len())?;
        }
        if let Terminator::Try { handler, .. } = block.terminator {
            let first = self.function.blocks[handler].insts.first();
            require!(first.is_some_and(takes_error), "the handler {handler} does not start by taking the error");
        }
        if let Some(handler) = block.on_error {
            let inside = self.body_of(handler).is_some_and(|body| self.dominators.dominates(body, id));
            require!(inside, "it is not inside a try whose handler is {handler}");
        }
        Ok(())
    }

    /// The body of the `Try` whose handler this is.
    fn body_of(&self, block: BlockId) -> Option<BlockId> {
        match self.function.blocks[*self.predecessors[block].first()?].terminator {
            Terminator::Try { body, handler } if handler == block => Some(body),
            _ => None,
        }
    }

    fn operand(&self, value: ValueId, block: BlockId, index: usize) -> Verdict {
        let Some(&Some(definition)) = self.definitions.get(value) else {
            return Err(format!("{value} is not defined"));
        };
        if definition.block == block {
            require!(definition.inst < Some(index), "{value} is used before its definition");
        }
        require!(self.dominators.dominates(definition.block, block), "{value} is not defined on every path");
        Ok(())
    }

    fn operation_of(&self, value: ValueId) -> Option<Op> {
        let definition = self.definitions[value]?;
        Some(self.function.blocks[definition.block].insts[definition.inst?].op)
    }

    fn instruction(&self, inst: &Inst) -> Verdict {
        if let Some(place) = inst.place {
            require!(self.program.places.get(place).is_some(), "{place} does not exist");
            require!(self.function.kind != FunctionKind::Prelude, "the prelude has a place");
        }
        let given = inst.args.len();
        let wanted = self.operand_count(inst)?;
        require!(given == wanted, "it has {given} operands, not {wanted}");
        match inst.op {
            Op::Const(Constant::Str(id)) => require!(self.program.strings.get(id).is_some(), "{id} does not exist"),
            Op::GetGlobal(id) | Op::SetGlobal(id) => {
                require!(self.program.globals.get(id).is_some(), "{id} does not exist");
            }
            Op::Capture(index) => require!(index < self.function.capture_count, "there is no capture {index}"),
            Op::CallDirect { function, tail: true } if self.function.kind != FunctionKind::Prelude => {
                require!(self.callee(function)?.kind != FunctionKind::Prelude, "it is a tail call to the prelude");
            }
            Op::NewRecord(keys) if self.program.record_kinds[keys].tag() == super::Tag::Object => {
                require!(given <= super::MAX_OBJECT_FIELDS, "the object has too many fields");
            }
            Op::NewList | Op::NewRecord(_) => require!(given <= MAX_LITERAL_OPERANDS, "the literal is too long"),
            Op::Prim(Prim::GetField | Prim::SetField | Prim::HasField | Prim::FindMethod) => {
                let key = self.operation_of(inst.args[1]);
                require!(matches!(key, Some(Op::Const(Constant::Str(_)))), "the key is not a constant string");
            }
            _ => {}
        }
        Ok(())
    }

    fn operand_count(&self, inst: &Inst) -> Result<usize, String> {
        Ok(match inst.op {
            Op::Const(_) | Op::Undef | Op::GetGlobal(_) | Op::Capture(_) | Op::Callee => 0,
            Op::SetGlobal(_) | Op::NewCell | Op::GetCell | Op::Is(_) => 1,
            Op::SetCell => 2,
            Op::Closure(function) => self.callee(function)?.capture_count as usize,
            Op::Call { .. } => inst.args.len().max(1),
            Op::CallDirect { function, .. } => parameter_count(self.callee(function)?),
            Op::NewList => inst.args.len(),
            Op::NewRecord(id) => {
                let keys = self.program.keys.get(id).ok_or_else(|| format!("{id} does not exist"))?;
                require!(keys.iter().collect::<FxHashSet<_>>().len() == keys.len(), "a key stands twice");
                keys.len()
            }
            Op::Prim(prim) => prim.arity(),
        })
    }

    fn callee(&self, id: FuncId) -> Result<&Function, String> {
        let defined = self.program.functions.get(id).filter(|function| function.blocks.len() > 0);
        defined.ok_or_else(|| format!("{id} has no body"))
    }
}

fn takes_error(inst: &Inst) -> bool {
    matches!(inst.op, Op::Prim(Prim::Catch | Prim::ReportCaught))
}
