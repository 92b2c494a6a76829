//! A program together with its inferred types, and those types in words.

use rustc_hash::FxHashSet;

use crate::infer::body::{Action, NodeId};
use crate::infer::types::{ClassId, Kinds, Type};
use crate::infer::{Inference, Spec, SpecId, lacks_operand};
use crate::ir::{FunctionKind, Inst, Program, Tag};
use crate::runtime::abi::value::type_name;

/// How far a description goes into containers, and how many of a record's keys it names.
const MAX_DEPTH: usize = 2;
const MAX_KEYS: usize = 8;
/// Of a type with more tags than this, only those are named.
const MAX_DETAILED_TAGS: usize = 3;

#[derive(Clone, Copy)]
pub struct TypedProgram<'a> {
    pub program: &'a Program,
    pub inference: &'a Inference,
}

impl<'a> TypedProgram<'a> {
    pub fn spec(self, id: SpecId) -> &'a Spec {
        &self.inference.specs[id]
    }

    pub fn is_prelude(self, spec: &Spec) -> bool {
        self.program.functions[spec.function].kind == FunctionKind::Prelude
    }

    /// The specialisations in use, in order. Inference leaves others behind when a call moves to a wider one.
    pub fn live_specs(self) -> Vec<SpecId> {
        self.specs_called(|_, _| true)
    }

    /// Those that are entered from outside, and those that the calls which pass `follows` lead to.
    pub fn specs_called(self, follows: impl Fn(&Spec, NodeId) -> bool) -> Vec<SpecId> {
        let mut pending = [&[self.inference.main], &self.inference.generic_specs[..]].concat();
        let mut called = FxHashSet::default();
        while let Some(id) = pending.pop() {
            if called.insert(id) {
                let calls = self.spec(id).targets.iter().filter(|&(&node, _)| follows(self.spec(id), node));
                pending.extend(calls.flat_map(|(_, targets)| targets).map(|target| target.spec));
            }
        }
        let mut called = Vec::from_iter(called);
        called.sort_unstable();
        called
    }

    /// Such as `list of (integer or float)`. Types have the names that `type` returns.
    pub fn describe(self, ty: Type) -> String {
        self.describe_within(ty, MAX_DEPTH)
    }

    fn describe_within(self, ty: Type, depth: usize) -> String {
        if ty.is_never() || is_unknown(ty) || depth == 0 || ty.kinds.each_tag().count() > MAX_DETAILED_TAGS {
            return name_of(ty);
        }
        let heap = &self.inference.heap;
        let part = |tag: Tag| match tag {
            Tag::List if heap.class_root(ty.list) == ClassId::UNKNOWN => "list of anything".to_owned(),
            Tag::List => match self.describe_within(heap.slot_type(heap.class(ty.list).element), depth - 1) {
                element if element.contains(" or ") => format!("list of ({element})"),
                element => format!("list of {element}"),
            },
            Tag::Tuple if !heap.class(ty.dict).is_table => {
                let slots = self.program.positions.iter().map_while(|&key| heap.field(ty.dict, key));
                let elements = slots.map(|slot| self.describe_within(heap.slot_type(slot), depth - 1));
                format!("tuple ({})", elements.collect::<Vec<_>>().join(", "))
            }
            Tag::Object if heap.class_root(ty.dict) != ClassId::UNKNOWN => self.class_names(ty.dict).join(" or "),
            Tag::Dict if !heap.class(ty.dict).is_table => {
                let keys = self.keys(ty.dict);
                let more = if keys.len() > MAX_KEYS { ", .." } else { "" };
                format!("dict {{{}{more}}}", keys[..keys.len().min(MAX_KEYS)].join(", "))
            }
            _ => type_name(tag).to_owned(),
        };
        ty.kinds.each_tag().map(part).collect::<Vec<_>>().join(" or ")
    }

    /// The names of the script's classes that objects of this class may be of.
    pub fn class_names(self, class: ClassId) -> Vec<&'a str> {
        let classes = self.inference.heap.class(class).script_classes.iter();
        classes.map(|&class| &*self.program.strings[self.program.classes[class].name]).collect()
    }

    /// The constant keys that dicts of this class may have, in alphabetical order.
    pub fn keys(self, class: ClassId) -> Vec<&'a str> {
        let fields = self.inference.heap.class(class).fields.keys();
        let mut keys: Vec<&str> = fields.map(|&key| &*self.program.strings[key]).collect();
        keys.sort_unstable();
        keys
    }
}

/// Such as `integer or null`.
pub fn name_of(ty: Type) -> String {
    match ty.kinds {
        Kinds::NONE => "nothing".to_owned(),
        _ if is_unknown(ty) => "anything".to_owned(),
        kinds => kinds.each_tag().map(type_name).collect::<Vec<_>>().join(" or "),
    }
}

/// Whether it has come from code that inference cannot see. No other value may be both a cell and something else.
pub fn is_unknown(ty: Type) -> bool {
    ty.may_be(Kinds::CELL) && !ty.is(Kinds::CELL)
}

/// The nodes of the blocks that are reached, but for instructions of which an operand is never made.
pub fn running(spec: &Spec) -> impl Iterator<Item = (NodeId, &Action)> {
    let reached = spec.body.nodes.iter().filter(|(_, node)| spec.reached[node.block]);
    reached.map(|(id, node)| (id, &node.action)).filter(|(_, action)| match action {
        Action::Inst(inst) => has_operands(spec, inst),
        _ => true,
    })
}

pub fn running_insts(spec: &Spec) -> impl Iterator<Item = (NodeId, &Inst)> {
    running(spec).filter_map(|(node, action)| if let Action::Inst(inst) = action { Some((node, inst)) } else { None })
}

pub fn has_operands(spec: &Spec, inst: &Inst) -> bool {
    !lacks_operand(inst.op, inst.args.iter().map(|&arg| spec.types[arg]))
}
