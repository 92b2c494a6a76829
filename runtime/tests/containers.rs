//! Lists, dicts and the collector: random changes to a graph of values, beside the same changes to a model of it.

use std::collections::HashMap;

use proptest::prelude::*;

use super::{GLOBALS, Machine, config, int};
use crate::runtime::abi::image::{Field, Image, RecordKind, RecordShape, Shape, Slot};
use crate::runtime::abi::layout::Storage;
use crate::runtime::abi::value::Value;
use crate::runtime::context::{FIRST_SHAPE_ID, Settings};
use crate::runtime::objects::table::Key;
use crate::runtime::prim::Prim;

const NAMES: [&str; 4] = ["count", "a longer name", "next", "another long one"];

#[derive(Clone, Debug, PartialEq)]
enum Model {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Str(String),
    /// An index into the model's objects.
    Object(usize),
}

#[derive(Clone, Debug)]
enum Object {
    List { elements: Vec<Model>, is_view: bool },
    Dict(Vec<(Model, Model)>),
}

#[derive(Clone, Debug)]
enum Operand {
    Plain(Model),
    Global(usize),
}

#[derive(Clone, Debug)]
enum Step {
    Fill(usize, Operand),
    NewTable,
    NewRecord(Operand),
    Copy(usize),
    Slice(usize, usize, usize),
    Concat(usize),
    Rest(usize),
    Appended(usize, Operand),
    Push(Operand),
    Pop,
    Insert(usize, Operand),
    Store(usize, Operand),
    StoreMany(usize),
    Remove(usize),
    RemoveMany(usize),
    /// Moves elements from one end of a list to the other.
    Rotate {
        count: usize,
        to_front: bool,
    },
    /// Takes elements off one end until this many are left.
    Drain {
        left: usize,
        at_front: bool,
    },
    Reserve(usize),
    Narrow,
    Collect {
        fully: bool,
    },
    Garbage,
}

fn global() -> impl Strategy<Value = usize> {
    0..GLOBALS as usize / 2
}

fn operand() -> impl Strategy<Value = Operand> {
    prop_oneof![
        1 => Just(Operand::Plain(Model::Null)),
        1 => any::<bool>().prop_map(|value| Operand::Plain(Model::Bool(value))),
        2 => any::<i64>().prop_map(|value| Operand::Plain(Model::Int(value))),
        1 => (-9.0..9.0).prop_map(|value| Operand::Plain(Model::Float(value))),
        4 => "[aé]{0,9}|x{90,120}".prop_map(|text| Operand::Plain(Model::Str(text))),
        3 => global().prop_map(Operand::Global),
    ]
}

/// Mostly small, and at times enough for a large block.
fn size() -> impl Strategy<Value = usize> {
    prop_oneof![6 => 0..12usize, 2 => 0..80usize, 1 => 1500..5000usize]
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        3 => (size(), operand()).prop_map(|(count, value)| Step::Fill(count, value)),
        1 => Just(Step::NewTable),
        2 => operand().prop_map(Step::NewRecord),
        1 => global().prop_map(Step::Copy),
        1 => (global(), size(), size()).prop_map(|(source, from, to)| Step::Slice(source, from, to)),
        1 => global().prop_map(Step::Concat),
        2 => global().prop_map(Step::Rest),
        4 => (global(), operand()).prop_map(|(source, value)| Step::Appended(source, value)),
        6 => operand().prop_map(Step::Push),
        2 => Just(Step::Pop),
        2 => (size(), operand()).prop_map(|(at, value)| Step::Insert(at, value)),
        12 => (size(), operand()).prop_map(|(at, value)| Step::Store(at, value)),
        1 => size().prop_map(Step::StoreMany),
        3 => size().prop_map(Step::Remove),
        1 => size().prop_map(Step::RemoveMany),
        3 => (size(), any::<bool>()).prop_map(|(count, to_front)| Step::Rotate { count, to_front }),
        2 => (size(), any::<bool>()).prop_map(|(left, at_front)| Step::Drain { left, at_front }),
        1 => size().prop_map(Step::Reserve),
        1 => Just(Step::Narrow),
        4 => prop::bool::weighted(0.2).prop_map(|fully| Step::Collect { fully }),
        1 => Just(Step::Garbage),
    ]
}

/// Two fields, and room for two more.
fn record_image() -> Image {
    let field = |key, offset, storage| Field { key, slot: Slot { offset, storage }, presence: 0 };
    let fields = vec![field(0, 8, Storage::Int), field(1, 16, Storage::Tagged)];
    let spare = vec![field(2, 32, Storage::Ref), field(3, 40, Storage::Tagged)];
    let shapes = vec![Shape::Record(RecordShape { kind: RecordKind::Dict, size: 56, fields, spare })];
    Image { strings: NAMES.map(Into::into).into(), shapes, ..Image::default() }
}

fn key(number: usize) -> Model {
    match number {
        ..4 => Model::Str(NAMES[number].into()),
        4 | 5 => Model::Bool(number == 5),
        _ if number.is_multiple_of(3) => Model::Str(format!("the key {number}")),
        _ => Model::Int(number as i64 - 7),
    }
}

struct Pair {
    machine: Machine,
    globals: Vec<Model>,
    objects: Vec<Object>,
}

impl Pair {
    fn plain(&mut self, model: &Model) -> Value {
        match model {
            Model::Null | Model::Object(_) => Value::NULL,
            Model::Bool(value) => Value::bool(*value),
            Model::Int(value) => Value::int(*value),
            Model::Float(value) => Value::float(*value),
            Model::Str(text) => self.machine.string(text),
        }
    }

    fn operand(&mut self, operand: &Operand) -> (Value, Model) {
        match operand {
            Operand::Plain(model) => (self.plain(model), model.clone()),
            Operand::Global(global) => (self.machine.get(*global), self.globals[*global].clone()),
        }
    }

    fn object(&mut self, global: usize) -> Option<&mut Object> {
        let Model::Object(index) = self.globals[global] else { return None };
        Some(&mut self.objects[index])
    }

    fn elements(&mut self, global: usize) -> Option<Vec<Model>> {
        let Object::List { elements, .. } = self.object(global)? else { return None };
        Some(elements.clone())
    }

    fn changeable(&mut self, global: usize) -> Option<&mut Vec<Model>> {
        let Object::List { elements, is_view: false } = self.object(global)? else { return None };
        Some(elements)
    }

    fn made(&mut self, target: usize, value: Value, object: Object) {
        self.machine.set(target, value);
        self.globals[target] = Model::Object(self.objects.len());
        self.objects.push(object);
    }

    fn make_list(&mut self, target: usize, prim: Prim, operands: &[Value], elements: Vec<Model>) {
        let list = self.machine.call(prim, operands);
        self.made(target, list, Object::List { elements, is_view: matches!(prim, Prim::Rest | Prim::Appended) });
    }

    /// Returns the elements of a list that is never changed again.
    fn freeze(&mut self, global: usize) -> Option<Vec<Model>> {
        let Object::List { elements, is_view } = self.object(global)? else { return None };
        *is_view = true;
        Some(elements.clone())
    }

    /// A step that does not suit its target does nothing.
    fn apply(&mut self, target: usize, step: &Step) -> Option<()> {
        let this = self.machine.get(target);
        match *step {
            Step::Fill(count, ref value) => {
                let (value, model) = self.operand(value);
                self.make_list(target, Prim::Fill, &[int(count), value], vec![model; count]);
            }
            Step::NewTable => {
                let table = self.machine.call(Prim::NewTable, &[]);
                self.made(target, table, Object::Dict(Vec::new()));
            }
            Step::NewRecord(ref value) => {
                let (value, model) = self.operand(value);
                let record = self.machine.0.context().new_record(FIRST_SHAPE_ID, &[int(7), value]);
                self.made(target, record, Object::Dict(vec![(key(0), Model::Int(7)), (key(1), model)]));
            }
            Step::Copy(source) => {
                let object = self.object(source)?.clone();
                let source = self.machine.get(source);
                let copy = self.machine.call(Prim::Copy, &[source]);
                self.made(target, copy, object);
            }
            Step::Slice(source, from, to) => {
                let elements = self.elements(source)?.into_iter().take(to).skip(from).collect();
                let source = self.machine.get(source);
                self.make_list(target, Prim::Slice, &[source, int(from), int(to)], elements);
            }
            Step::Concat(other) => {
                let elements = Some([self.elements(target)?, self.elements(other)?].concat());
                let other = self.machine.get(other);
                self.make_list(target, Prim::Add, &[this, other], elements.filter(|both| both.len() < 20_000)?);
            }
            Step::Rest(source) => {
                let elements = self.freeze(source)?;
                let source = self.machine.get(source);
                self.make_list(target, Prim::Rest, &[source], elements.into_iter().skip(1).collect());
            }
            Step::Appended(source, ref value) => {
                let elements = self.freeze(source)?;
                let source = self.machine.get(source);
                let (value, model) = self.operand(value);
                self.make_list(target, Prim::Appended, &[source, value], [elements, vec![model]].concat());
            }
            Step::Push(ref value) => {
                let (value, model) = self.operand(value);
                self.changeable(target)?.push(model);
                self.machine.call(Prim::Push, &[this, value]);
            }
            Step::Pop => {
                let popped = self.changeable(target)?.pop();
                assert_eq!(self.machine.try_call(Prim::Pop, &[this]).is_ok(), popped.is_some());
            }
            Step::Insert(at, ref value) => {
                let (value, model) = self.operand(value);
                let elements = self.changeable(target)?;
                let at = at % (elements.len() + 1);
                elements.insert(at, model);
                self.machine.call(Prim::Insert, &[this, int(at), value]);
            }
            Step::Store(at, ref value) => self.store(target, at, value)?,
            Step::StoreMany(count) => (0..count.min(1200))
                .try_for_each(|at| self.store(target, at, &Operand::Plain(Model::Str(format!("value {at:03}")))))?,
            Step::Remove(at) => self.remove(target, at)?,
            Step::RemoveMany(count) => (0..count.min(1100)).try_for_each(|at| self.remove(target, at))?,
            Step::Rotate { count, to_front } => {
                for _ in 0..count {
                    self.rotate(target, to_front)?;
                }
            }
            Step::Drain { left, at_front } => {
                while self.changeable(target)?.len() > left {
                    self.take_from_end(target, at_front)?;
                }
            }
            Step::Reserve(count) => {
                self.changeable(target)?;
                self.machine.call(Prim::Reserve, &[this, int(count)]);
            }
            Step::Narrow => {
                let storage = Storage::narrowest_for_all(this.as_list()?.iter());
                self.machine.call(Prim::SetStorage, &[this, int(storage as usize)]);
                assert_eq!(self.machine.get(target).as_list()?.storage(), storage);
            }
            Step::Collect { fully } => self.machine.collect(fully),
            // This leaves the nursery full, so that the next step's objects are born old.
            Step::Garbage => (0..300).for_each(|_| _ = self.machine.string(&"x".repeat(15_000))),
        }
        Some(())
    }

    fn take_from_end(&mut self, target: usize, at_front: bool) -> Option<(Value, Model)> {
        let list = self.machine.get(target);
        let elements = self.changeable(target).filter(|elements| !elements.is_empty())?;
        let model = elements.remove(if at_front { 0 } else { elements.len() - 1 });
        let value = match at_front {
            true => self.machine.call(Prim::Remove, &[list, int(0)]),
            false => self.machine.call(Prim::Pop, &[list]),
        };
        Some((value, model))
    }

    /// A string is made anew on the way, so that an old list gets a young element.
    fn rotate(&mut self, target: usize, to_front: bool) -> Option<()> {
        let (mut value, model) = self.take_from_end(target, !to_front)?;
        if matches!(model, Model::Str(_)) {
            value = self.plain(&model);
        }
        let elements = self.changeable(target)?;
        let at = if to_front { 0 } else { elements.len() };
        elements.insert(at, model);
        let list = self.machine.get(target);
        self.machine.call(Prim::Insert, &[list, int(at), value]);
        Some(())
    }

    fn store(&mut self, target: usize, at: usize, value: &Operand) -> Option<()> {
        let this = self.machine.get(target);
        let (value, model) = self.operand(value);
        let index = if let Object::Dict(entries) = self.object(target)? {
            match entries.iter_mut().find(|(known, _)| *known == key(at)) {
                Some(entry) => entry.1 = model,
                None => entries.push((key(at), model)),
            }
            self.plain(&key(at))
        } else {
            let elements = self.changeable(target)?;
            let at = at.checked_rem(elements.len())?;
            elements[at] = model;
            int(at)
        };
        let fitting = this.as_list().map(|list| list.storage()).filter(|storage| storage.fits(value));
        self.machine.call(Prim::SetIndex, &[this, index, value]);
        assert!(fitting.is_none() || fitting == self.machine.get(target).as_list().map(|list| list.storage()));
        Some(())
    }

    fn remove(&mut self, target: usize, at: usize) -> Option<()> {
        let (index, model) = if let Object::Dict(entries) = self.object(target)? {
            let position = entries.iter().position(|(known, _)| *known == key(at));
            (key(at), position.map_or(Model::Null, |position| entries.remove(position).1))
        } else {
            let elements = self.changeable(target)?;
            let at = at.checked_rem(elements.len())?;
            (Model::Int(at as i64), elements.remove(at))
        };
        let operands = [self.machine.get(target), self.plain(&index)];
        let removed = self.machine.call(Prim::Remove, &operands);
        if !matches!(model, Model::Object(_)) {
            self.check(vec![(removed, model)]);
        }
        Some(())
    }

    /// Asserts that the values have the same contents as their models, and share the same parts.
    fn check(&mut self, mut pending: Vec<(Value, Model)>) {
        let mut addresses = HashMap::new();
        while let Some((value, model)) = pending.pop() {
            let Model::Object(index) = model else {
                let expected = self.plain(&model);
                assert_eq!((value.tag(), self.machine.show(value)), (expected.tag(), self.machine.show(expected)));
                continue;
            };
            if let Some(address) = addresses.insert(index, value.payload()) {
                assert_eq!(address, value.payload());
                continue;
            }
            match self.objects[index].clone() {
                Object::List { elements, .. } => {
                    let found = self.machine.0.context().read_list(value).unwrap();
                    assert_eq!(found.len(), elements.len());
                    pending.extend(found.into_iter().zip(elements));
                }
                Object::Dict(entries) => {
                    let found = self.machine.0.context().read_dict(value).unwrap();
                    assert_eq!(found.len(), entries.len());
                    for ((key, stored), (key_model, model)) in found.into_iter().zip(entries) {
                        let equal_key = self.plain(&key_model);
                        assert_eq!(self.machine.call(Prim::GetIndex, &[value, equal_key]).payload(), stored.payload());
                        pending.extend([(key, key_model), (stored, model)]);
                    }
                }
            }
        }
    }

    fn check_globals(&mut self) {
        let globals = (0..self.globals.len()).map(|global| (self.machine.get(global), self.globals[global].clone()));
        let globals = globals.collect();
        self.check(globals);
    }
}

proptest! {
    #![proptest_config(config(48))]

    #[test]
    fn containers_agree_with_their_models(gc_stress: bool, steps in prop::collection::vec((global(), step()), 1..120)) {
        let machine = Machine::with(Settings { gc_stress, ..Settings::default() }, record_image());
        let mut pair = Pair { machine, globals: vec![Model::Null; GLOBALS as usize], objects: Vec::new() };
        for (index, (target, step)) in steps.iter().enumerate() {
            pair.apply(*target, step);
            if index % 16 == 0 {
                pair.check_globals();
            }
        }
        pair.check_globals();
    }
}

#[test]
fn a_record_stays_one_while_stores_fit_and_a_walk_survives_its_turning_into_a_table() {
    let mut machine = Machine::with(Settings::default(), record_image());
    let record = machine.0.context().new_record(FIRST_SHAPE_ID, &[int(1), Value::NULL]);
    let [count, _, next, _] = NAMES.map(|name| machine.string(name));
    machine.call(Prim::SetField, &[record, next, record]);
    machine.call(Prim::SetField, &[record, count, int(2)]);
    assert_eq!(machine.call(Prim::FindField, &[record, next]).payload(), 32 << 8 | Storage::Ref as u64);

    let stamp = machine.call(Prim::IterStart, &[record]);
    machine.call(Prim::SetField, &[record, count, Value::float(0.5)]);
    assert_eq!(machine.call(Prim::FindField, &[record, next]).payload(), 2);
    assert_eq!(machine.call(Prim::IterSeek, &[record, int(1), stamp]).payload(), 1);
    assert_eq!(machine.show(record), r#"{"count": 0.5, "a longer name": null, "next": {...}}"#);

    machine.call(Prim::Remove, &[record, next]);
    machine.call(Prim::SetField, &[record, next, record]);
    let error = machine.try_call(Prim::IterSeek, &[record, int(1), stamp]).unwrap_err();
    assert!(error.contains("changed during iteration"));
}

#[test]
fn keys_that_defeat_simple_hashes_take_few_probes() {
    const COUNT: usize = 4000;
    type Family = fn(&mut Machine, usize) -> Value;
    let families: [Family; 6] = [
        |_, number| int(number),
        |_, number| int(number << 32),
        |_, number| int(number << 50),
        |_, number| int(number * ((1 << 31) - 1)),
        |machine, number| machine.string(&format!("{number:040}{:040}", 0)),
        |machine, number| machine.string(&format!("{number:012b}").replace('0', "Aa").replace('1', "BB")),
    ];
    for family in families {
        let mut machine = Machine::new(false);
        let dict = machine.call(Prim::NewTable, &[]);
        machine.set(0, dict);
        // The last key comes and goes, which must not leave a trail of vacated slots.
        for number in (0..COUNT).chain([COUNT; 3000]) {
            for prim in [Prim::Remove, Prim::SetIndex] {
                let operands = [machine.get(0), family(&mut machine, number), Value::NULL];
                machine.call(prim, &operands[..prim.arity()]);
            }
        }
        let dict = machine.get(0).as_dict().unwrap();
        let cx = machine.0.context();
        let keys = dict.entries(&cx.shapes).map(|(key, _)| Key::new(key, cx.heap.seed).unwrap());
        let probes: Vec<usize> = keys.map(|key| dict.probe_length(key).unwrap()).collect();
        assert_eq!(probes.len(), COUNT + 1);
        assert!(probes.iter().sum::<usize>() < 6 * COUNT && probes.iter().all(|&length| length < 200));
    }
}

#[test]
fn building_by_appended_and_consuming_by_rest_take_linear_room() {
    const COUNT: usize = 20_000;
    let mut machine = Machine::new(false);
    let mut list = machine.0.context().new_list(&[]);
    let mut blocks = 0;
    let mut last_data = 0;
    for number in 0..COUNT {
        list = machine.call(Prim::Appended, &[list, int(number)]);
        let data = list.as_list().unwrap().data();
        blocks += usize::from(std::mem::replace(&mut last_data, data) != data);
    }
    assert!(blocks < 40);
    for number in 1..COUNT {
        list = machine.call(Prim::Rest, &[list]);
        assert_eq!(list.as_list().unwrap().data(), last_data + 8 * number);
    }
    assert_eq!(machine.show(list), format!("[{}]", COUNT - 1));
}
