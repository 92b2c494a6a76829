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
    let mut defined_in: Table<ValueId, Option<BlockId>> = Table::filled(function.values.len(), None);
    for (id, block) in function.blocks.iter() {
        let mut step = |operands: &[ValueId], results: &[ValueId]| {
            for &operand in operands {
                let dominates = defined_in[operand].is_some_and(|home| graph.dominators.dominates(home, id));
                ensure(dominates, || format!("{operand} is used in {id} but not defined there"))?;
            }
            results.iter().try_for_each(|&result| {
                ensure(defined_in[result].replace(id).is_none(), || format!("{result} is defined twice"))
            })
        };
        step(&[], &block.params)?;
        for inst in &block.insts {
            step(&inst.args, &[inst.result])?;
            ensure(operands_fit(module, function, inst), || format!("the operands of {} do not fit", inst.result))?;
        }
        step(block.terminator.operands(), &[])?;
        ensure(edges_fit(function, &graph, id, block), || format!("the edges of {id} break a rule"))?;
    }
    Ok(())
}

fn ensure(holds: bool, complaint: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(complaint()) }
}

fn reprs(function: &Function, values: &[ValueId]) -> Vec<Repr> {
    values.iter().map(|&value| function.repr(value)).collect()
}

fn edges_fit(function: &Function, graph: &Graph, id: BlockId, block: &Block) -> bool {
    let successors = block.terminator.successors();
    let leaves_properly = match block.terminator {
        Terminator::Jump { target, ref args } => {
            reprs(function, args) == reprs(function, &function.blocks[target].params)
        }
        Terminator::Return(value) => function.repr(value) == function.result,
        Terminator::Branch { condition, .. } if function.repr(condition) != Repr::Bool => false,
        _ => successors.iter().all(|&to| graph.predecessors[to].len() == 1 && function.blocks[to].params.is_empty()),
    };
    let tail_calls_end_it = block.insts.iter().rev().enumerate().all(|(from_end, inst)| {
        let returns_it = matches!(block.terminator, Terminator::Return(value) if value == inst.result);
        !inst.op.is_tail_call() || (from_end == 0 && returns_it && block.on_error.is_none())
    });
    let is_guarded = block.on_error.is_none_or(|handler| match graph.predecessors[handler][..] {
        [start] => {
            matches!(function.blocks[start].terminator, Terminator::Try { .. }) && graph.dominators.dominates(start, id)
        }
        _ => false,
    });
    leaves_properly && tail_calls_end_it && is_guarded && !successors.contains(&Function::ENTRY)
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
