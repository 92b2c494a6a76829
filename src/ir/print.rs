//! The IR as text, for `numb dump ir` and for the verifier's complaints.

use std::fmt::{self, Display, Formatter};

use super::{Arity, Block, BlockId, Constant, FuncId, FunctionKind, GlobalId, Inst, Op, Program, StrId};
use super::{Tag, Tags, Terminator, ValueId};
use crate::runtime::abi::value::type_name;

impl Program {
    pub fn display_function(&self, id: FuncId) -> impl Display {
        fmt::from_fn(move |out| self.write_function(out, id))
    }

    /// The functions from `first` on that have a body, with an empty line between them.
    pub fn display_from(&self, first: FuncId) -> impl Display {
        fmt::from_fn(move |out| {
            let defined = self.functions.iter().filter(|(id, function)| *id >= first && function.blocks.len() > 0);
            for (index, (id, _)) in defined.enumerate() {
                if index > 0 {
                    writeln!(out)?;
                }
                self.write_function(out, id)?;
            }
            Ok(())
        })
    }

    fn write_function(&self, out: &mut Formatter<'_>, id: FuncId) -> fmt::Result {
        let function = &self.functions[id];
        let kind = match function.kind {
            FunctionKind::TopLevel => "top level",
            FunctionKind::Script => "function",
            FunctionKind::Prelude => "prelude",
        };
        write!(out, "{kind} {}", self.function_name(id))?;
        match function.arity {
            Arity::Exactly(_) => {}
            Arity::AtLeast(count) => write!(out, ", {count} or more arguments")?,
            Arity::Between(least, most) => write!(out, ", {least} to {most} arguments")?,
        }
        if function.capture_count > 0 {
            write!(out, ", captures {}", function.capture_count)?;
        }
        writeln!(out)?;
        function.blocks.iter().try_for_each(|(id, block)| self.write_block(out, id, block))
    }

    fn write_block(&self, out: &mut Formatter<'_>, id: BlockId, block: &Block) -> fmt::Result {
        write!(out, "  {id}{}", parenthesised(&block.params))?;
        if let Some(handler) = block.on_error {
            write!(out, " on_error {handler}")?;
        }
        writeln!(out, ":")?;
        for inst in &block.insts {
            writeln!(out, "    {} = {}", inst.result, self.display_operation(inst))?;
        }
        writeln!(out, "    {}", block.terminator)
    }

    /// An instruction without its result.
    pub fn display_operation(&self, inst: &Inst) -> impl Display {
        fmt::from_fn(move |out| self.write_operation(out, inst))
    }

    fn write_operation(&self, out: &mut Formatter<'_>, inst: &Inst) -> fmt::Result {
        if inst.op.is_tail_call() {
            write!(out, "tail ")?;
        }
        match inst.op {
            Op::Const(Constant::Null) => write!(out, "null"),
            Op::Const(Constant::Bool(value)) => write!(out, "{value}"),
            Op::Const(Constant::Int(value)) => write!(out, "{value}"),
            Op::Const(Constant::Float(value)) => write!(out, "{value:?}"),
            Op::Const(Constant::Str(id)) => write!(out, "{:?}", self.text(id)),
            Op::Undef => write!(out, "undef"),
            Op::GetGlobal(global) => write!(out, "get_global {}", self.global_name(global)),
            Op::SetGlobal(global) => write!(out, "set_global {}", self.global_name(global)),
            Op::NewCell => write!(out, "new_cell"),
            Op::GetCell => write!(out, "get_cell"),
            Op::SetCell => write!(out, "set_cell"),
            Op::Closure(function) => write!(out, "closure {}", self.function_name(function)),
            Op::Capture(index) => write!(out, "capture {index}"),
            Op::Callee => write!(out, "callee"),
            Op::Call { .. } => write!(out, "call"),
            Op::CallDirect { function, .. } => write!(out, "call {}", self.function_name(function)),
            Op::NewList => write!(out, "new_list"),
            Op::NewRecord(keys) if self.record_kinds.get(keys) == Some(&super::RecordKind::Tuple) => {
                write!(out, "new_tuple")
            }
            Op::NewRecord(keys)
                if let Some(class) = self.classes.values().iter().find(|class| class.fields == keys) =>
            {
                write!(out, "new_object {}", self.text(class.name))
            }
            Op::NewRecord(keys) => {
                let keys = self.keys.get(keys).into_iter().flatten().map(|&key| self.text(key));
                write!(out, "new_record {{{}}}", keys.collect::<Vec<_>>().join(", "))
            }
            Op::Is(tags) => write!(out, "is {}", tag_names(tags)),
            Op::Prim(prim) => write!(out, "{}", prim.name()),
        }?;
        write!(out, "{}", parenthesised(&inst.args))
    }

    // These three bear with a bad id, because the verifier prints what it refuses.

    fn text(&self, id: StrId) -> &str {
        self.strings.get(id).map_or("?", |text| text)
    }

    fn function_name(&self, id: FuncId) -> String {
        format!("{id}:{}", self.functions.get(id).map_or("?", |function| self.text(function.name)))
    }

    fn global_name(&self, id: GlobalId) -> String {
        format!("{id}:{}", self.globals.get(id).map_or("?", |&name| self.text(name)))
    }
}

impl Display for Terminator {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Terminator::Jump { target, args } => write!(out, "jump {target}{}", parenthesised(args)),
            Terminator::Branch { condition, then, otherwise } => {
                write!(out, "branch {condition} then {then} else {otherwise}")
            }
            Terminator::Try { body, handler } => write!(out, "try {body} catch {handler}"),
            Terminator::Return(value) => write!(out, "return {value}"),
            Terminator::Unreachable => write!(out, "unreachable"),
        }
    }
}

/// `(v1, v2)`, or nothing for no values.
fn parenthesised(values: &[ValueId]) -> impl Display {
    fmt::from_fn(move |out| {
        let Some((first, rest)) = values.split_first() else { return Ok(()) };
        write!(out, "({first}")?;
        rest.iter().try_for_each(|value| write!(out, ", {value}"))?;
        write!(out, ")")
    })
}

fn tag_names(tags: Tags) -> String {
    use Tag::{Bool, Cell, Dict, Float, Function, Int, List, Null, Object, Str, Tuple};
    let present = [Null, Bool, Int, Float, Str, List, Tuple, Dict, Object, Function, Cell]
        .into_iter()
        .filter(|&tag| tags.has(tag));
    present.map(type_name).collect::<Vec<_>>().join("|")
}
