//! The types of a program's functions, and what its loops still pay for.

use rustc_hash::{FxHashMap, FxHashSet};

use super::origins::Origins;
use super::repetition::{Call, called_rarely};
use super::typed::{TypedProgram, name_of, running_insts};
use crate::infer::types::{ClassId, Kinds, Type};
use crate::infer::{Inference, Spec, SpecId};
use crate::ir::entity::Table;
use crate::ir::loops::blocks_in_loops;
use crate::ir::{Arity, BlockId, FuncId, Inst, Op, Place, Prim, Program, Tag, ValueId, cfg};
use crate::runtime::abi::value::{SHORT_STRING_MAX, type_name};
use crate::runtime::prim::{Effects, Returns};
use crate::{lir, opt};

pub struct Note {
    pub place: Place,
    pub text: String,
    /// Where each type of a generic operand came in, in the order of the source. No name stands for an unknown type.
    pub causes: Vec<(Option<&'static str>, Place)>,
}

impl Note {
    fn new(place: Place, text: String) -> Note {
        Note { place, text, causes: Vec::new() }
    }
}

/// `module` is what the optimiser made of the program. The notes are in the order of the source.
pub fn explain(program: &Program, inference: &Inference, module: &lir::Module) -> Vec<Note> {
    let typed = TypedProgram { program, inference };
    let mut notes = signatures(typed);
    notes.extend(generic_operations(typed));
    notes.extend(allocations(module));
    notes.sort_by_key(|note| (note.place.file, note.place.start));
    let mut seen = FxHashSet::default();
    notes.retain(|note| seen.insert((note.place.file, note.place.start, note.text.clone())));
    notes
}

/// The types of a specialisation's parameters, but for the markers and for arguments that its calls all leave out.
fn argument_types(typed: TypedProgram, spec: &Spec) -> Vec<Type> {
    let mut types: Vec<Type> = spec.body.params().iter().map(|&param| spec.types[param]).collect();
    if let Arity::Between(least, most) = typed.program.functions[spec.function].arity {
        let given = types[most as usize..].iter().take_while(|marker| marker.may_be(Kinds::NULL)).count();
        types.truncate(least as usize + given);
    }
    types
}

fn signatures(typed: TypedProgram) -> Vec<Note> {
    let mut specs: FxHashMap<FuncId, Vec<&Spec>> = FxHashMap::default();
    for spec in typed.live_specs().into_iter().map(|id| typed.spec(id)) {
        specs.entry(spec.function).or_default().push(spec);
    }
    // A front end may make several functions of one definition.
    let definitions = &typed.program.definitions;
    let called: FxHashSet<Place> =
        definitions.iter().filter(|(function, _)| specs.contains_key(function)).map(|&(_, place)| place).collect();
    let mut notes = Vec::new();
    for &(function, place) in definitions.iter().filter(|(function, _)| !typed.program.steps.contains(function)) {
        let name = &typed.program.strings[typed.program.functions[function].name];
        for spec in specs.get(&function).into_iter().flatten() {
            let params: Vec<String> = argument_types(typed, spec).into_iter().map(|ty| typed.describe(ty)).collect();
            let result = typed.describe(typed.inference.heap.slot_type(spec.result));
            notes.push(Note::new(place, format!("{name}({}) -> {result}", params.join(", "))));
        }
        if !called.contains(&place) {
            notes.push(Note::new(place, format!("{name} is never called")));
        }
    }
    notes
}

/// The operations that may run many times, and must look at an operand's type each time.
fn generic_operations(typed: TypedProgram) -> Vec<Note> {
    let live = typed.live_specs();
    let mut loops: FxHashMap<FuncId, Table<BlockId, bool>> = FxHashMap::default();
    for function in live.iter().map(|&id| typed.spec(id).function) {
        let blocks = &typed.program.functions[function].blocks;
        let predecessors = || cfg::predecessors(blocks.len(), |block| blocks[block].terminator.successors());
        loops.entry(function).or_insert_with(|| blocks_in_loops(&predecessors()));
    }
    let is_in_loop = |spec: &Spec, node| loops[&spec.function][spec.body.nodes[node].block];
    let mut calls = Vec::new();
    for &caller in &live {
        for (&node, targets) in &typed.spec(caller).targets {
            let is_in_loop = is_in_loop(typed.spec(caller), node);
            calls.extend(targets.iter().map(|target| Call { caller, callee: target.spec, is_in_loop }));
        }
    }
    let rare = called_rarely(typed.inference.main, &calls);
    let origins = Origins::find(typed);

    let mut notes = Vec::new();
    for &id in &live {
        let spec = typed.spec(id);
        for (_, inst) in running_insts(spec).filter(|&(node, _)| !rare.contains(&id) || is_in_loop(spec, node)) {
            let operand = inspected_operands(inst).iter().find(|&&operand| is_generic(typed, spec.types[operand]));
            if let Some((&operand, place)) = operand.zip(inst.place) {
                notes.push(generic_note(typed, &origins, id, operand, typed.program.places[place]));
            }
        }
    }
    notes
}

fn inspected_operands(inst: &Inst) -> &[ValueId] {
    match inst.op {
        Op::Call { .. }
        | Op::Prim(Prim::GetField | Prim::SetField | Prim::Push | Prim::Pop | Prim::Len | Prim::IterEnd) => {
            &inst.args[..1]
        }
        Op::Prim(Prim::GetIndex | Prim::SetIndex) => &inst.args[..2],
        Op::Prim(
            Prim::Add
            | Prim::Sub
            | Prim::Mul
            | Prim::Div
            | Prim::Rem
            | Prim::Neg
            | Prim::Abs
            | Prim::Sqrt
            | Prim::Pow
            | Prim::BitAnd
            | Prim::BitOr
            | Prim::BitXor
            | Prim::Shl
            | Prim::Shr
            | Prim::Floor
            | Prim::Ceil
            | Prim::Round
            | Prim::Eq
            | Prim::Lt
            | Prim::Le
            | Prim::Gt
            | Prim::Ge,
        )
        | Op::Is(_) => &inst.args,
        _ => &[],
    }
}

/// A reference that may be `null` is still one word, and costs only a comparison.
fn is_generic(typed: TypedProgram, ty: Type) -> bool {
    let is_nullable_reference = !ty.may_be(Kinds::NUMBER | Kinds::BOOL);
    let kinds = if is_nullable_reference { ty.kinds & !Kinds::NULL } else { ty.kinds };
    kinds.each_tag().count() > 1
        || (ty.may_be(Kinds::LIST) && typed.inference.heap.class_root(ty.list) == ClassId::UNKNOWN)
}

fn generic_note(typed: TypedProgram, origins: &Origins, spec: SpecId, operand: ValueId, place: Place) -> Note {
    let ty = typed.spec(spec).types[operand];
    if ty.kinds.only_tag().is_some() {
        return Note::new(place, "generic: this list has met code or data whose types are unknown".to_owned());
    }
    let origins = origins.of(spec, operand, ty).into_iter();
    let mut causes: Vec<_> = origins.map(|(tag, place)| (tag.map(type_name), typed.program.places[place])).collect();
    causes.sort_by_key(|(_, place)| (place.file, place.start));
    Note { place, text: format!("generic: an operand is {}", name_of(ty)), causes }
}

/// The allocations that may run many times, and that the optimiser could not remove.
fn allocations(module: &lir::Module) -> Vec<Note> {
    let mut calls = Vec::new();
    let mut found = Vec::new();
    for caller in opt::reachable(module) {
        let function = &module.functions[caller];
        let in_loop = blocks_in_loops(&function.predecessors());
        for (id, block) in function.blocks.iter().filter(|(_, block)| !block.is_cold) {
            for inst in &block.insts {
                calls.extend(inst.op.callee().map(|callee| Call { caller, callee, is_in_loop: in_loop[id] }));
                let note = allocated_by(module, inst.op)
                    .and_then(|text| module.sites.places(inst.site).first().map(|&place| Note::new(place, text)));
                found.extend(note.map(|note| (caller, in_loop[id], note)));
            }
        }
    }
    let rare = called_rarely(lir::Module::MAIN, &calls);
    found
        .into_iter()
        .filter(|(function, in_loop, _)| *in_loop || !rare.contains(function))
        .map(|(.., note)| note)
        .collect()
}

fn allocated_by(module: &lir::Module, op: lir::Op) -> Option<String> {
    match op {
        lir::Op::New(allocation) => {
            let tag = Kinds::ALL.each_tag().find(|&tag| tag as u8 == module.allocations[allocation].header as u8)?;
            let what = if tag == Tag::Cell { "captured variable" } else { type_name(tag) };
            let article = if tag == Tag::Object { "an" } else { "a" };
            Some(format!(
                "allocates {article} {what}: it is kept, returned, grown, or passed to code that is not inlined"
            ))
        }
        lir::Op::CallPrim { prim, .. } if prim.effects().has(Effects::ALLOCATES) => Some(match prim.returns() {
            _ if prim == Prim::Add => {
                "allocates what it joins, unless that is a short string or can grow in place".to_owned()
            }
            _ if prim == Prim::Catch || prim.effects().has(Effects::WRITES) => return None,
            Returns::Plain(tags) if tags.has(Tag::Str) => {
                format!("allocates a string, if it has over {SHORT_STRING_MAX} bytes")
            }
            Returns::Plain(_) | Returns::Never => return None,
            Returns::Strings => "allocates a list of strings".to_owned(),
            Returns::ByRule | Returns::Anything => "allocates its result".to_owned(),
        }),
        _ => None,
    }
}
