//! Checks a normalised low function. The rules:
//!
//! - Each value is defined once, and its definition dominates its uses.
//! - Only jumps lead to a block with several predecessors or with parameters, and nothing leads to the entry.
//! - Arguments have the representations of their parameters, and operands those that their operation takes.
//! - A tail call is last in a block that has no handler and returns its result.
//! - The `Try` of a block's handler dominates that block.

use super::{Block, BlockId, Function, Graph, Inst, Module, Op, Repr, Terminator, ValueId};
use crate::ir::entity::Table;

pub fn verify(module: &Module, function: &Function) -> Result<(), String> {
    let graph = Graph::new(function);
    verify_definitions(function, &graph)?;
    for (id, block) in function.blocks.iter() {
        for inst in &block.insts {
            ensure(operands_fit(module, function, inst), || format!("the operands of {} do not fit", inst.result))?;
        }
        ensure(terminator_fits(function, &graph, block), || format!("the edges of {id} break a rule"))?;
        ensure(tail_calls_end(block), || format!("{id} has a tail call that does not end it"))?;
        ensure(is_within_its_try(function, &graph, id), || format!("{id} is outside the try of its handler"))?;
    }
    Ok(())
}

fn ensure(holds: bool, complaint: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(complaint()) }
}

/// The block of each definition that has been passed. In reverse postorder a definition comes before its uses.
struct DefiningBlocks<'a> {
    homes: Table<ValueId, Option<BlockId>>,
    graph: &'a Graph,
}

impl DefiningBlocks<'_> {
    fn define(&mut self, value: ValueId, block: BlockId) -> Result<(), String> {
        let earlier = self.homes[value].replace(block);
        ensure(earlier.is_none(), || format!("{value} is defined twice"))
    }

    fn check_uses(&self, operands: &[ValueId], block: BlockId) -> Result<(), String> {
        for &operand in operands {
            let is_defined = self.homes[operand].is_some_and(|home| self.graph.dominators.dominates(home, block));
            ensure(is_defined, || format!("{operand} is used in {block} but not defined there"))?;
        }
        Ok(())
    }
}

fn verify_definitions(function: &Function, graph: &Graph) -> Result<(), String> {
    let mut definitions = DefiningBlocks { homes: Table::filled(function.values.len(), None), graph };
    for (id, block) in function.blocks.iter() {
        for &param in &block.params {
            definitions.define(param, id)?;
        }
        for inst in &block.insts {
            definitions.check_uses(&inst.args, id)?;
            definitions.define(inst.result, id)?;
        }
        definitions.check_uses(block.terminator.operands(), id)?;
    }
    Ok(())
}

fn reprs(function: &Function, values: &[ValueId]) -> Vec<Repr> {
    values.iter().map(|&value| function.repr(value)).collect()
}

fn terminator_fits(function: &Function, graph: &Graph, block: &Block) -> bool {
    let successors = block.terminator.successors();
    if successors.contains(&Function::ENTRY) {
        return false;
    }
    match block.terminator {
        Terminator::Jump { target, ref args } => {
            reprs(function, args) == reprs(function, &function.blocks[target].params)
        }
        Terminator::Return(value) => function.repr(value) == function.result,
        Terminator::Branch { condition, .. } if function.repr(condition) != Repr::Bool => false,
        _ => successors.iter().all(|&to| graph.predecessors[to].len() == 1 && function.blocks[to].params.is_empty()),
    }
}

fn tail_calls_end(block: &Block) -> bool {
    let Some((last, others)) = block.insts.split_last() else { return true };
    let returns_last = matches!(block.terminator, Terminator::Return(value) if value == last.result);
    let last_may_be_one = returns_last && block.on_error.is_none();
    (last_may_be_one || !last.op.is_tail_call()) && !others.iter().any(|inst| inst.op.is_tail_call())
}

fn is_within_its_try(function: &Function, graph: &Graph, id: BlockId) -> bool {
    let Some(handler) = function.blocks[id].on_error else { return true };
    let [start] = graph.predecessors[handler][..] else { return false };
    matches!(function.blocks[start].terminator, Terminator::Try { .. }) && graph.dominators.dominates(start, id)
}

fn operands_fit(module: &Module, function: &Function, inst: &Inst) -> bool {
    use Repr::{Bool, Float, Int, Ref, Tagged};
    let args = &reprs(function, &inst.args)[..];
    let result = function.repr(inst.result);
    match inst.op {
        Op::Integer(_) => args == [result, result] && matches!(result, Int | Bool),
        Op::Checked(_) => args == [Int, Int],
        Op::Floating(_) => args.iter().all(|&arg| arg == Float),
        Op::Compare(_) => matches!(args, [a, b] if a == b && *a != Tagged),
        Op::Not => args == [Bool],
        Op::Select => args == [Bool, result, result],
        Op::IntToFloat | Op::WordOfBits => args == [Int],
        Op::FloatToInt => args == [Float],
        Op::WordBits | Op::BoxAny | Op::StringLength | Op::ByteLength => args == [Ref],
        Op::Box(boxing) => args == [boxing.repr()],
        Op::Unbox(repr) => args == [Tagged] && result == repr,
        Op::TagOf | Op::Truthy | Op::NumberToFloat => args == [Tagged],
        Op::Identical => args == [Tagged, Tagged],
        Op::Character | Op::StringByte => args == [Ref, Int],
        Op::Load(field) => matches!(args, [Ref | Int] | [Ref | Int, Int]) && result == field.format.repr(),
        Op::Store { field, .. } => {
            matches!(args, [Ref | Int, value] | [Ref | Int, value, Int] if *value == field.format.repr())
        }
        Op::LoadElement(..) => args == [Ref, Int, Int],
        Op::StoreElement { storage, .. } => args == [Ref, Int, Int, super::Format::Plain(storage).repr()],
        Op::New(id) => {
            let fields = &module.allocations[id].fields;
            args.len() >= fields.len() && fields.iter().zip(args).all(|(field, &arg)| field.format.repr() == arg)
        }
        Op::Check(prim) => args.len() == prim.arity() + 1 && args[0] == Bool && !args.contains(&Ref),
        Op::CallPrim { prim, .. } => args.len() == prim.arity() && !args.contains(&Ref),
        Op::Call { function: callee, .. } => {
            let callee = &module.functions[callee];
            args == reprs(callee, callee.params()) && result == callee.result
        }
        Op::CallUnknown { .. } => matches!(args, [Ref, rest @ ..] if rest.iter().all(|&arg| arg == Tagged)),
        Op::Int(_) | Op::Float(_) | Op::Bool(_) | Op::Word(_) | Op::String(_) | Op::Context | Op::Argument(_) => {
            args.is_empty()
        }
    }
}
