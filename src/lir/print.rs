//! The low IR as text, for `numb dump` and for the verifier's complaints.

use std::fmt::{self, Display, Formatter};

use super::{Block, BlockId, Function, Graph, Inst, Op, Repr, Terminator, ValueId};
use crate::ir::entity::Table;
use crate::ir::range::Range;

/// The function must be normalised.
impl Display for Function {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let graph = Graph::new(self);
        let depths = graph.loop_depths();
        let mut innermost_headers = Table::filled(self.blocks.len(), None);
        for found in graph.loops() {
            for block in found.blocks {
                innermost_headers[block] = Some(found.header);
            }
        }
        writeln!(out, "{} -> {}", self.name, lowercase(self.result))?;
        for (id, block) in self.blocks.iter() {
            self.write_label(out, id)?;
            if let Some(header) = innermost_headers[id] {
                write!(out, "  ; loop {header}, depth {}", depths[id])?;
            }
            writeln!(out)?;
            self.write_contents(out, block)?;
        }
        Ok(())
    }
}

impl Function {
    fn write_label(&self, out: &mut Formatter<'_>, id: BlockId) -> fmt::Result {
        let block = &self.blocks[id];
        write!(out, "  {id}")?;
        if !block.params.is_empty() {
            let params: Vec<String> = block.params.iter().map(|&param| self.declaration(param)).collect();
            write!(out, "({})", params.join(", "))?;
        }
        if let Some(handler) = block.on_error {
            write!(out, " on error {handler}")?;
        }
        write!(out, "{}:", if block.is_cold { " cold" } else { "" })
    }

    fn write_contents(&self, out: &mut Formatter<'_>, block: &Block) -> fmt::Result {
        for Inst { result, op, args, .. } in &block.insts {
            out.write_str("    ")?;
            if self.repr(*result) != Repr::Void {
                write!(out, "{} = ", self.declaration(*result))?;
            }
            writeln!(out, "{}", format!("{op} {}", list(args)).trim_end())?;
        }
        writeln!(out, "    {}", block.terminator)
    }

    fn declaration(&self, value: ValueId) -> String {
        let info = self.values[value];
        if info.repr == Repr::Int && info.range != Range::FULL && info.range.constant().is_none() {
            format!("{value}: int {}", info.range)
        } else {
            format!("{value}: {}", lowercase(info.repr))
        }
    }
}

impl Display for Op {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let barrier = |needed: bool| if needed { " with barrier" } else { "" };
        let tail = |is_tail: bool| if is_tail { "tail " } else { "" };
        match *self {
            Op::Int(value) => write!(out, "{value}"),
            Op::Float(bits) => write!(out, "{:?}", f64::from_bits(bits)),
            Op::Bool(value) => write!(out, "{value}"),
            Op::Word(0) => out.write_str("null"),
            Op::Word(word) => {
                write!(out, "{:?}", String::from_utf8_lossy(&word.to_be_bytes()[..(word as usize & 15) / 2]))
            }
            Op::Integer(op) => out.write_str(&lowercase(op)),
            Op::Checked(op) => write!(out, "checked {}", lowercase(op)),
            Op::Floating(op) => write!(out, "float {}", lowercase(op)),
            Op::Compare(comparison) => out.write_str(&lowercase(comparison)),
            Op::Box(boxing) => write!(out, "box {}{}", lowercase(boxing.tag), if boxing.nullable { "?" } else { "" }),
            Op::Unbox(_) => out.write_str("unbox"),
            Op::Load(field) => write!(out, "load +{} r{}", field.offset, field.region.index()),
            Op::Store { field, barrier: needed } => {
                write!(out, "store +{} r{}{}", field.offset, field.region.index(), barrier(needed))
            }
            Op::LoadElement(_, region) => write!(out, "load element r{}", region.index()),
            Op::StoreElement { region, barrier: needed, .. } => {
                write!(out, "store element r{}{}", region.index(), barrier(needed))
            }
            Op::Check(prim) => write!(out, "check {}", prim.name()),
            Op::CallPrim { prim, .. } => write!(out, "runtime {}", prim.name()),
            Op::Call { function, tail: is_tail } => write!(out, "{}call {function}", tail(is_tail)),
            Op::CallUnknown { tail: is_tail } => write!(out, "{}call unknown", tail(is_tail)),
            other => out.write_str(&lowercase(other)),
        }
    }
}

impl Display for Terminator {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Terminator::Jump { target, args } if args.is_empty() => write!(out, "jump {target}"),
            Terminator::Jump { target, args } => write!(out, "jump {target}({})", list(args)),
            Terminator::Branch { condition, then, otherwise } => write!(out, "if {condition} {then} else {otherwise}"),
            Terminator::Switch { value, cases, otherwise } => {
                let cases: Vec<String> = cases.iter().map(|(key, target)| format!("{key}: {target}")).collect();
                write!(out, "switch {value} [{}] else {otherwise}", cases.join(", "))
            }
            Terminator::Try { body, handler } => write!(out, "try {body} catch {handler}"),
            Terminator::Return(value) => write!(out, "return {value}"),
            Terminator::Unreachable => out.write_str("unreachable"),
        }
    }
}

fn list(values: &[ValueId]) -> String {
    values.iter().map(ValueId::to_string).collect::<Vec<_>>().join(", ")
}

/// A variant's name as words.
fn lowercase(variant: impl fmt::Debug) -> String {
    let mut words = String::new();
    for letter in format!("{variant:?}").chars() {
        if letter.is_ascii_uppercase() && !words.is_empty() {
            words.push('_');
        }
        words.push(letter.to_ascii_lowercase());
    }
    words
}
