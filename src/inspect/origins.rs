//! Where each type of a value that has several came in.
//!
//! The finished inference implies a graph of what flows where. A type comes in where a value that has only that type
//! flows into one that has more. Those places are then carried along the graph, nearest first.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::typed::{TypedProgram, is_unknown, running, running_insts};
use crate::infer::body::{Action, NodeId};
use crate::infer::types::{ClassId, ClosureId, Kinds, Type};
use crate::infer::{Spec, SpecId};
use crate::ir::{GlobalId, Inst, Op, PlaceId, Prim, StrId, Tag, Terminator, ValueId};

/// Something that has a type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Value(SpecId, ValueId),
    Result(SpecId),
    Global(GlobalId),
    Capture(ClosureId, u32),
    /// What the lists, dicts or cells of a class hold: under one constant key, or anywhere else.
    Contents(ClassId, Option<StrId>),
}

struct Flow {
    from: Holder,
    to: Holder,
    /// The store or the call that passes the value.
    place: Option<PlaceId>,
}

/// A tag, or with none the loss of all knowledge.
pub type Arrival = Option<Tag>;

pub struct Origins(FxHashMap<(Holder, Arrival), PlaceId>);

impl Origins {
    pub fn find(typed: TypedProgram) -> Origins {
        let mut graph = Graph { typed, flows: Vec::new(), definitions: Vec::new(), call_places: FxHashMap::default() };
        typed.live_specs().into_iter().for_each(|id| graph.add_spec(id));
        graph.trace()
    }

    /// Where each of the value's types came in, as far as that is known.
    pub fn of(&self, spec: SpecId, value: ValueId, ty: Type) -> Vec<(Arrival, PlaceId)> {
        let place = |arrival| Some((arrival, *self.0.get(&(Holder::Value(spec, value), arrival))?));
        arrivals(ty).into_iter().filter_map(place).collect()
    }
}

fn arrivals(ty: Type) -> Vec<Arrival> {
    if is_unknown(ty) { vec![None] } else { ty.kinds.each_tag().map(Some).collect() }
}

struct Graph<'a> {
    typed: TypedProgram<'a>,
    flows: Vec<Flow>,
    definitions: Vec<(Holder, PlaceId)>,
    /// Prelude code has no places, so that of its call stands for them.
    call_places: FxHashMap<SpecId, PlaceId>,
}

impl Graph<'_> {
    fn add_spec(&mut self, id: SpecId) {
        let spec = self.typed.spec(id);
        let value = |value: ValueId| Holder::Value(id, value);
        for (_, action) in running(spec) {
            match action {
                Action::Narrow { result, source, .. } => self.flow(value(*source), value(*result), None),
                Action::End(Terminator::Jump { target, args }) => {
                    for (&arg, &param) in args.iter().zip(&spec.body.blocks[*target].params) {
                        self.flow(value(arg), value(param), None);
                    }
                }
                Action::End(Terminator::Return(result)) => self.flow(value(*result), Holder::Result(id), None),
                _ => {}
            }
        }
        let call_place = self.call_places.get(&id).copied().filter(|_| self.typed.is_prelude(spec));
        for (node, inst) in running_insts(spec) {
            let place = inst.place.or(call_place);
            self.definitions.extend(place.map(|place| (value(inst.result), place)));
            self.add_calls(id, node, inst, place);
            for (stored, holder) in self.writes(spec, node, inst) {
                self.flow(value(stored), holder, place);
            }
            for source in self.reads(id, inst) {
                self.flow(source, value(inst.result), None);
            }
        }
    }

    fn flow(&mut self, from: Holder, to: Holder, place: Option<PlaceId>) {
        self.flows.push(Flow { from, to, place });
    }

    fn add_calls(&mut self, id: SpecId, node: NodeId, inst: &Inst, place: Option<PlaceId>) {
        let typed = self.typed;
        for target in typed.spec(id).targets.get(&node).into_iter().flatten() {
            self.call_places.extend(place.map(|place| (target.spec, place)));
            let args = &inst.args[usize::from(target.closure.is_some())..];
            for (&arg, &param) in args.iter().zip(typed.spec(target.spec).body.params()) {
                self.flow(Holder::Value(id, arg), Holder::Value(target.spec, param), place);
            }
            self.flow(Holder::Result(target.spec), Holder::Value(id, inst.result), None);
        }
    }

    /// The operands that an instruction stores, and where.
    fn writes(&self, spec: &Spec, node: NodeId, inst: &Inst) -> Vec<(ValueId, Holder)> {
        let args = inst.args.iter().copied();
        let into = |container: ValueId, key: Option<StrId>, values: &[ValueId]| {
            let holders = self.contents(spec.types[container], key);
            values.iter().flat_map(|&value| holders.iter().map(move |&holder| (value, holder))).collect()
        };
        match (inst.op, &inst.args[..]) {
            (Op::SetGlobal(global), &[value]) => vec![(value, Holder::Global(global))],
            (Op::NewCell | Op::NewList, values) | (Op::Prim(Prim::Fill), [_, values @ ..]) => {
                into(inst.result, None, values)
            }
            (Op::SetCell | Op::Prim(Prim::Push | Prim::Insert | Prim::Appended), &[container, .., value]) => {
                into(container, None, &[value])
            }
            (Op::Prim(Prim::SetIndex | Prim::SetField), &[container, key, value]) => {
                into(container, spec.body.strings[key], &[value])
            }
            (Op::NewRecord(keys), _) => {
                let fields = args.zip(&self.typed.program.keys[keys]);
                fields.flat_map(|(value, &key)| into(inst.result, Some(key), &[value])).collect()
            }
            (Op::Closure(_), _) => {
                let closure = spec.closures.get(&node).map(|&closure| self.typed.inference.heap.closure_root(closure));
                args.zip(0..).filter_map(|(value, index)| Some((value, Holder::Capture(closure?, index)))).collect()
            }
            _ => Vec::new(),
        }
    }

    /// What an instruction's result may take its types from.
    fn reads(&self, id: SpecId, inst: &Inst) -> Vec<Holder> {
        let spec = self.typed.spec(id);
        let heap = &self.typed.inference.heap;
        match (inst.op, &inst.args[..]) {
            (Op::GetGlobal(global), _) => vec![Holder::Global(global)],
            (Op::Capture(index), _) => {
                Vec::from_iter(spec.closure.map(|closure| Holder::Capture(heap.closure_root(closure), index)))
            }
            (
                Op::GetCell
                | Op::Prim(Prim::GetIndex | Prim::GetField | Prim::Pop | Prim::Remove | Prim::IterItem | Prim::IterValue),
                &[container, ref rest @ ..],
            ) => {
                let ty = spec.types[container];
                let key = rest.first().and_then(|&key| spec.body.strings[key]);
                if is_unknown(ty) {
                    return vec![Holder::Value(id, container)];
                }
                let fields = heap.class(ty.dict).fields.keys().filter(|_| ty.may_be(Kinds::RECORD));
                let fields = fields.filter(|&&field| key.is_none_or(|key| key == field));
                let fields = fields.map(|&field| Holder::Contents(heap.class_root(ty.dict), Some(field)));
                self.contents(ty, None).into_iter().chain(fields).collect()
            }
            (
                Op::Prim(
                    Prim::Add | Prim::Sub | Prim::Mul | Prim::Div | Prim::Rem | Prim::Neg | Prim::Abs | Prim::Copy,
                ),
                args,
            ) => {
                let mixed = args.iter().filter(|&&arg| spec.types[arg].kinds.only_tag().is_none());
                mixed.map(|&arg| Holder::Value(id, arg)).collect()
            }
            _ => Vec::new(),
        }
    }

    fn contents(&self, container: Type, key: Option<StrId>) -> Vec<Holder> {
        let heap = &self.typed.inference.heap;
        let field = key.filter(|&key| heap.field(container.dict, key).is_some());
        let classes = [(Kinds::LIST | Kinds::CELL, container.list, None), (Kinds::RECORD, container.dict, field)];
        let known = classes
            .into_iter()
            .filter(|&(kinds, class, _)| container.may_be(kinds) && heap.class_root(class) != ClassId::UNKNOWN);
        known.map(|(_, class, key)| Holder::Contents(heap.class_root(class), key)).collect()
    }

    fn type_of(&self, holder: Holder) -> Type {
        let inference = self.typed.inference;
        let heap = &self.typed.inference.heap;
        let slot = match holder {
            Holder::Value(spec, value) => return inference.specs[spec].types[value],
            Holder::Result(spec) => Some(inference.specs[spec].result),
            Holder::Global(global) => inference.globals.get(&global).copied(),
            Holder::Capture(closure, index) => heap.closures[closure].captures.get(index as usize).copied(),
            Holder::Contents(class, Some(key)) => heap.field(class, key),
            Holder::Contents(class, None) => Some(heap.class(class).element),
        };
        slot.map_or(Type::NEVER, |slot| heap.slot_type(slot))
    }

    /// A result takes a type from what it reads if it can, and is otherwise itself where that type came in.
    fn trace(&self) -> Origins {
        let mut outgoing: FxHashMap<Holder, Vec<&Flow>> = FxHashMap::default();
        self.flows.iter().for_each(|flow| outgoing.entry(flow.from).or_default().push(flow));
        let is_plain = |holder: Holder| self.type_of(holder).kinds.only_tag().is_some();
        let may_have = |holder: Holder, arrival: Arrival| arrivals(self.type_of(holder)).contains(&arrival);
        let fed: FxHashSet<(Holder, Arrival)> = (self.flows.iter())
            .flat_map(|flow| arrivals(self.type_of(flow.from)).into_iter().map(|arrival| (flow.to, arrival)))
            .collect();

        let mut pending = VecDeque::new();
        for &(holder, place) in &self.definitions {
            let own = arrivals(self.type_of(holder)).into_iter();
            let own = own.filter(|&arrival| is_plain(holder) || !fed.contains(&(holder, arrival)));
            pending.extend(own.map(|arrival| (holder, arrival, place)));
        }
        let mut origins = FxHashMap::default();
        while let Some((holder, arrival, place)) = pending.pop_front() {
            if !may_have(holder, arrival) || origins.contains_key(&(holder, arrival)) {
                continue;
            }
            origins.insert((holder, arrival), place);
            for flow in outgoing.get(&holder).into_iter().flatten() {
                pending.push_back((flow.to, arrival, flow.place.filter(|_| is_plain(holder)).unwrap_or(place)));
            }
        }
        Origins(origins)
    }
}
