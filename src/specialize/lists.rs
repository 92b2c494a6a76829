//! The fast paths for lists.
//!
//! Every list of a class has the class's storage, so an element is one load. Only lists of the unknown class are
//! asked for theirs.

use super::emitter::{Emitter, Typed, may_be_young};
use super::layouts::{ListLayout, placement, storage_of};
use super::primitives::PrimCall;
use super::uses::Use;
use crate::infer::types::{Kinds, Type};
use crate::ir::range::Range;
use crate::ir::{Prim, Tags};
use crate::lir::{Comparison, Field, Format, IntOp, Op, Operands, Region, Regions, Repr, Tier, ValueId};
use crate::runtime::abi::layout::{Storage, header, list};

/// What can be indexed or walked, and what has a length.
pub const INDEXED: Kinds = Kinds::of_tags(Tags::LIST.or(Tags::STR).or(Tags::DICT));
pub const MEASURED: Kinds = Kinds::of_tags(Tags(Tags::ALL.0 & !Tags::NULL.0));

const STORAGE: Field = Field { offset: header::DETAIL, format: Format::Unsigned(1), region: Region::PLACEMENT };

#[derive(Clone, Copy)]
struct List {
    value: ValueId,
    layout: ListLayout,
}

impl Emitter<'_, '_> {
    pub fn new_list(&mut self, elements: &[Typed], ty: Type) -> Typed {
        let layout = self.shared.layouts.list(ty.list);
        let own_type = || Type::of(elements.iter().fold(Kinds::NONE, |kinds, element| kinds | element.ty.kinds));
        let element = if layout.storage.is_some() { layout.element } else { own_type() };
        let (allocation, capacity) = self.shared.layouts.new_list(layout, storage_of(element), elements.len() as u32);
        let mut operands: Operands = [elements.len() as i64, capacity.into()].map(|count| self.int(count))[..].into();
        operands.extend(elements.iter().map(|&value| self.convert(value, element).value));
        self.emit_typed(Op::New(allocation), &operands, ty)
    }

    /// Gives a list that the runtime made the storage of its class.
    pub fn adopt_new_list(&mut self, value: Typed) {
        let storage = value.ty.may_be(Kinds::LIST).then(|| self.shared.layouts.list(value.ty.list).storage);
        let Some(storage) = storage.flatten() else { return };
        let done = self.new_join(Type::NULL);
        let is_other = self.is(value, !Kinds::LIST);
        self.when(is_other, done, Self::null);
        let list = self.narrow(value, Kinds::LIST);
        if self.tier == Tier::Optimized {
            let fits = self.has_storage(list.value, storage);
            self.when(fits, done, Self::null);
            self.mark_cold();
        }
        let operands = [self.tagged(list), self.int(storage as i64)];
        self.emit(
            Op::CallPrim { prim: Prim::SetStorage, writes: Regions::of(Region::PLACEMENT) },
            &operands,
            Repr::Tagged,
        );
        let nothing = self.null();
        self.leave_for(done, nothing);
        self.enter(done);
    }

    fn has_storage(&mut self, list: ValueId, storage: Storage) -> ValueId {
        let actual = self.load(STORAGE, list);
        self.compare_with(Comparison::Equal, actual, storage as i64)
    }

    fn choose_list(&mut self, call: &PrimCall, accepts: Kinds) -> Option<List> {
        let list = self.choose_kind(call, call.args[0], Kinds::LIST, accepts)?;
        Some(List { value: list.value, layout: self.shared.layouts.list(list.ty.list) })
    }

    fn length_of(&mut self, list: List) -> Typed {
        self.emit_typed(Op::Load(list.layout.length), &[list.value], Type::int(Range::LENGTH))
    }

    fn require_index(&mut self, call: &PrimCall, list: List) -> Option<ValueId> {
        let index = self.require_kind(call, call.args[1], Kinds::INT)?.value;
        let length = self.length_of(list).value;
        let is_inside = self.compare(Comparison::Below, index, length);
        self.require(call, is_inside);
        Some(index)
    }

    fn element(&mut self, list: List, index: ValueId) -> Typed {
        let operands = [list.value, self.load(placement(list::DATA), list.value), index];
        let load = |this: &mut Self, storage: Storage, ty: Type| {
            this.emit_typed(Op::LoadElement(storage, list.layout.elements), &operands, ty)
        };
        if let Some(storage) = list.layout.storage {
            return load(self, storage, list.layout.element);
        }
        let join = self.new_join(Type::ANY);
        let (likely, unlikely): (&[Storage], &[Storage]) = match self.result_use {
            Use::Number => (&[Storage::Float, Storage::Int, Storage::Tagged], &[Storage::Ref]),
            Use::Container => (&[Storage::Ref], &[Storage::Tagged, Storage::Int, Storage::Float]),
            Use::Other => (&[Storage::Ref, Storage::Tagged, Storage::Int, Storage::Float], &[]),
        };
        for (tried, &storage) in likely.iter().chain(unlikely).enumerate() {
            if tried == likely.len() {
                self.mark_cold();
            }
            let fits = self.has_storage(list.value, storage);
            self.when(fits, join, |this| match storage {
                Storage::Ref => {
                    let word = load(this, storage, Type::STR).value;
                    this.emit_typed(Op::BoxAny, &[word], Type::ANY)
                }
                Storage::Int => load(this, storage, Type::INT),
                Storage::Float => load(this, storage, Type::FLOAT),
                _ => load(this, storage, Type::ANY),
            });
        }
        let last = load(self, Storage::Bool, Type::BOOL);
        self.leave_for(join, last);
        self.enter(join)
    }

    /// Stores without widening the list. For one of the unknown class that is a guess: that it holds such values.
    fn store_element(&mut self, list: List, index: ValueId, value: Typed) -> Option<()> {
        let (storage, ty) = match list.layout.storage {
            Some(storage) => (storage, list.layout.element),
            None => {
                let fits = self.has_storage(list.value, storage_of(value.ty));
                self.expect(fits)?;
                (storage_of(value.ty), value.ty)
            }
        };
        let op = Op::StoreElement { storage, region: list.layout.elements, barrier: may_be_young(value.ty) };
        let operands = [list.value, self.load(placement(list::DATA), list.value), index, self.convert(value, ty).value];
        self.emit(op, &operands, Repr::Void);
        Some(())
    }
}

pub fn length(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let list = emitter.choose_list(call, if call.prim == Prim::Len { MEASURED } else { Kinds::ALL })?;
    Some(emitter.length_of(list))
}

pub fn get(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    call.args[1].ty.may_be(Kinds::INT).then_some(())?;
    let list = emitter.choose_list(call, INDEXED)?;
    let index = emitter.require_index(call, list)?;
    Some(emitter.element(list, index))
}

pub fn set(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    call.args[1].ty.may_be(Kinds::INT).then_some(())?;
    let list = emitter.choose_list(call, Kinds::LIST | Kinds::DICT)?;
    let index = emitter.require_index(call, list)?;
    emitter.store_element(list, index, call.args[2])?;
    Some(emitter.null())
}

pub fn push(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let list = emitter.choose_list(call, Kinds::LIST)?;
    let length = emitter.length_of(list).value;
    let capacity = emitter.load(placement(list::CAPACITY), list.value);
    let has_room = emitter.compare(Comparison::Less, length, capacity);
    emitter.expect(has_room)?;
    emitter.store_element(list, length, call.args[1])?;
    let longer = emitter.integer_with(IntOp::Add, length, 1);
    emitter.store_plain(list.layout.length, list.value, longer);
    Some(emitter.null())
}

pub fn reserve(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let list = emitter.choose_list(call, Kinds::ALL)?;
    let count = emitter.expect_kind(call.args[1], Kinds::INT)?;
    let capacity = emitter.load(placement(list::CAPACITY), list.value);
    let lacks_room = emitter.compare(Comparison::Less, capacity, count.value);
    let has_room = emitter.not(lacks_room);
    emitter.expect(has_room)?;
    Some(emitter.null())
}

pub fn pop(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let list = emitter.choose_list(call, Kinds::LIST)?;
    let length = emitter.length_of(list).value;
    let has_element = emitter.differs_from(length, 0);
    emitter.require(call, has_element);
    let last = emitter.integer_with(IntOp::Sub, length, 1);
    emitter.store_plain(list.layout.length, list.value, last);
    Some(emitter.element(list, last))
}

/// A list or a string has no gaps and no stamp.
pub fn seek(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let sequence = call.args[0];
    let kinds = Kinds::LIST | Kinds::STR;
    if call.prim == Prim::IterStart {
        emitter.choose_kind(call, sequence, kinds, INDEXED)?;
        return Some(emitter.emit_typed(Op::Int(0), &[], Type::int(Range::exactly(0))));
    }
    if sequence.ty.may_be(Kinds::DICT) {
        emitter.expect_kind(sequence, if sequence.ty.kinds == Kinds::ALL { Kinds::LIST } else { kinds })?;
    }
    Some(emitter.narrow(call.args[1], Kinds::INT))
}

pub fn walk(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let list = emitter.choose_list(call, INDEXED)?;
    let position = emitter.narrow(call.args[1], Kinds::INT);
    Some(if call.prim == Prim::IterKey { position } else { emitter.element(list, position.value) })
}

/// Only in a string is the next position more than one further.
pub fn step(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    // The same test as the other steps make lets the optimiser give lists a loop of their own.
    let kinds = if call.args[0].ty.may_be(Kinds::LIST) { Kinds::LIST } else { Kinds::DICT };
    if call.args[0].ty.may_be(Kinds::STR) {
        emitter.expect_kind(call.args[0], kinds)?;
    }
    let operands = [emitter.narrow(call.args[1], Kinds::INT).value, emitter.int(1)];
    Some(emitter.emit_typed(Op::Integer(IntOp::Add), &operands, call.ty))
}
