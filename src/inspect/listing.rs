//! The IR with the type of each value, for `numb dump types`.

use std::fmt::{self, Display, Formatter};

use super::typed::{TypedProgram, running};
use crate::infer::body::Action;
use crate::infer::types::Kinds;
use crate::infer::{Inference, Spec};
use crate::ir::range::Range;
use crate::ir::{Program, ValueId};

/// Each specialisation in use, without the code that inference found unreachable.
pub fn typed_listing<'a>(program: &'a Program, inference: &'a Inference) -> impl Display {
    let typed = TypedProgram { program, inference };
    fmt::from_fn(move |out| {
        for id in typed.live_specs() {
            write!(out, "{id} ")?;
            write_spec(out, typed, typed.spec(id))?;
            writeln!(out)?;
        }
        Ok(())
    })
}

fn write_spec(out: &mut Formatter<'_>, typed: TypedProgram, spec: &Spec) -> fmt::Result {
    let name = &typed.program.strings[typed.program.functions[spec.function].name];
    writeln!(out, "{name} -> {}", typed.describe(typed.inference.heap.slot_type(spec.result)))?;
    let mut current_block = None;
    for (node, action) in running(spec) {
        let block = spec.body.nodes[node].block;
        if current_block.replace(block) != Some(block) {
            let params = spec.body.blocks[block].params.iter().map(|&param| declaration(typed, spec, param));
            let params = params.collect::<Vec<_>>().join(", ");
            if params.is_empty() { writeln!(out, "  {block}:") } else { writeln!(out, "  {block}({params}):") }?;
        }
        match action {
            Action::Inst(inst) => {
                writeln!(
                    out,
                    "    {} = {}",
                    declaration(typed, spec, inst.result),
                    typed.program.display_operation(inst)
                )
            }
            Action::Narrow { result, source, .. } => {
                writeln!(out, "    {} = narrow({source})", declaration(typed, spec, *result))
            }
            Action::End(terminator) => writeln!(out, "    {terminator}"),
        }?;
    }
    Ok(())
}

/// Such as `v3: integer 0..9`.
fn declaration(typed: TypedProgram, spec: &Spec, value: ValueId) -> String {
    let ty = spec.types[value];
    let has_range = ty.kinds == Kinds::INT && ty.range != Range::FULL;
    let range = if has_range { format!(" {}", ty.range) } else { String::new() };
    format!("{value}: {}{range}", typed.describe(ty))
}
