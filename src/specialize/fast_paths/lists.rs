//! The fast paths for lists.
//!
//! Every list of a class has the class's storage, so an element is one load. Only a list of the unknown class has to be
//! asked for its own.

use super::hints::Hint;
use super::{HAS_LENGTH, INDEXABLE};
use crate::infer::types::{Kinds, Type};
use crate::ir::Prim;
use crate::ir::range::Range;
use crate::lir::{Comparison, Field, Format, IntOp, Op, Operands, Region, Regions, Repr, Tier, ValueId};
use crate::runtime::abi::layout::{Storage, header, list};
use crate::specialize::emitter::{Emitter, Typed};
use crate::specialize::layouts::{ListLayout, placement_word};
use crate::specialize::primitives::PrimCall;
use crate::specialize::representation::{may_be_young, storage_of};

const STORAGE: Field = Field { offset: header::DETAIL, format: Format::Unsigned(1), region: Region::PLACEMENT };

/// A value that has been found to be a list.
#[derive(Clone, Copy)]
struct List {
    value: ValueId,
    layout: ListLayout,
}

pub fn length(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let may_succeed = if call.prim == Prim::Len { HAS_LENGTH } else { Kinds::ALL };
    let list = emitter.list_operand(call, may_succeed)?;
    Some(emitter.length_of(list))
}

pub fn get(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    if !call.args[1].ty.may_be(Kinds::INT) {
        return None;
    }
    let list = emitter.list_operand(call, INDEXABLE)?;
    let index = emitter.require_index(call, list)?;
    Some(emitter.load_element(list, index))
}

pub fn set(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    if !call.args[1].ty.may_be(Kinds::INT) {
        return None;
    }
    let list = emitter.list_operand(call, Kinds::LIST | Kinds::DICT)?;
    let index = emitter.require_index(call, list)?;
    emitter.store_element(list, index, call.args[2])?;
    Some(emitter.null())
}

/// The runtime grows a list that is full.
pub fn push(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let list = emitter.list_operand(call, Kinds::LIST)?;
    let length = emitter.length_of(list).value;
    let capacity = emitter.load(placement_word(list::CAPACITY), list.value);
    let has_room = emitter.compare(Comparison::Less, length, capacity);
    emitter.guard(has_room)?;
    emitter.store_element(list, length, call.args[1])?;
    let longer = emitter.integer_with(IntOp::Add, length, 1);
    emitter.store_plain(list.layout.length, list.value, longer);
    Some(emitter.null())
}

/// There is nothing to do if the list has the room already.
pub fn reserve(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let list = emitter.list_operand(call, Kinds::ALL)?;
    let count = emitter.guard_kind(call.args[1], Kinds::INT)?;
    let capacity = emitter.load(placement_word(list::CAPACITY), list.value);
    let lacks_room = emitter.compare(Comparison::Less, capacity, count.value);
    let has_room = emitter.not(lacks_room);
    emitter.guard(has_room)?;
    Some(emitter.null())
}

pub fn pop(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let list = emitter.list_operand(call, Kinds::LIST)?;
    let length = emitter.length_of(list).value;
    let has_element = emitter.differs_from(length, 0);
    emitter.require(call, has_element);
    let last = emitter.integer_with(IntOp::Sub, length, 1);
    emitter.store_plain(list.layout.length, list.value, last);
    Some(emitter.load_element(list, last))
}

/// `IterStart`. Only a dict or a set must notice changes during a loop, so the stamp of a list or a string is 0.
pub fn start(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let sequence = call.args[0].ty;
    let kinds = Kinds::LIST | Kinds::STR | Kinds::TUPLE.when(sequence.kinds != Kinds::ALL);
    emitter.guard_or_require(call, call.args[0], kinds, INDEXABLE)?;
    Some(emitter.emit_typed(Op::Int(0), &[], Type::int(Range::exactly(0))))
}

/// `IterSeek`. A list or a string has no holes, so the cursor is the next position.
pub fn seek(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let sequence = call.args[0];
    if sequence.ty.may_be(Kinds::KEYED) {
        // What may be anything is seldom a string, and the loop's other primitives test only for a list.
        let kinds = if sequence.ty.kinds == Kinds::ALL { Kinds::LIST } else { !Kinds::KEYED & INDEXABLE };
        emitter.guard_kind(sequence, kinds)?;
    }
    Some(emitter.narrow(call.args[1], Kinds::INT))
}

/// `IterItem`, `IterKey` and `IterValue`. The loop has just compared the position with the length.
pub fn item(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let list = emitter.list_operand(call, INDEXABLE)?;
    let position = emitter.narrow(call.args[1], Kinds::INT);
    Some(if call.prim == Prim::IterKey { position } else { emitter.load_element(list, position.value) })
}

/// `IterStep`. Only in a string can the next position be more than one further.
pub fn step(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let sequence = call.args[0];
    if sequence.ty.may_be(Kinds::STR) {
        // The same test as the loop's other primitives make lets the optimiser give lists a loop of their own.
        let kinds = if sequence.ty.may_be(Kinds::LIST) { Kinds::LIST } else { Kinds::DICT };
        emitter.guard_kind(sequence, kinds)?;
    }
    let position = emitter.narrow(call.args[1], Kinds::INT).value;
    let one = emitter.int(1);
    Some(emitter.emit_typed(Op::Integer(IntOp::Add), &[position, one], call.ty))
}

impl Emitter<'_, '_> {
    pub fn new_list(&mut self, elements: &[Typed], ty: Type) -> Typed {
        let layout = self.shared.layouts.list(ty.list);
        // A list of the unknown class starts with the storage that suits its first elements.
        let element = match layout.storage {
            Some(_) => layout.element,
            None => Type::of(elements.iter().fold(Kinds::NONE, |kinds, element| kinds | element.ty.kinds)),
        };
        let (allocation, capacity) = self.shared.layouts.new_list(layout, storage_of(element), elements.len() as u32);
        let mut operands = Operands::new();
        operands.push(self.int(elements.len() as i64));
        operands.push(self.int(capacity.into()));
        operands.extend(elements.iter().map(|&value| self.convert(value, element).value));
        self.emit_typed(Op::New(allocation), &operands, ty)
    }

    /// If a primitive's result is a list, gives it the storage of its class. The runtime knows no classes: it chose a
    /// storage by the elements that it saw.
    pub fn set_storage_of_result(&mut self, result: Typed) {
        if !result.ty.may_be(Kinds::LIST) {
            return;
        }
        let Some(storage) = self.shared.layouts.list(result.ty.list).storage else { return };
        let done = self.new_join(Type::NULL);
        let is_no_list = self.has_kind(result, !Kinds::LIST);
        self.jump_if(is_no_list, done, Self::null);
        let list = self.narrow(result, Kinds::LIST);
        if self.tier == Tier::Optimized {
            let is_right_already = self.has_storage(list.value, storage);
            self.jump_if(is_right_already, done, Self::null);
            self.mark_cold();
        }
        let operands = [self.tagged(list), self.int(storage as i64)];
        let set_storage = Op::CallPrim { prim: Prim::SetStorage, writes: Regions::of(Region::PLACEMENT) };
        self.emit(set_storage, &operands, Repr::Tagged);
        let nothing = self.null();
        self.finish_join(done, nothing);
    }

    /// Goes on if the first operand is a list. On any kind outside `may_succeed` the primitive is sure to
    /// fail, so `Kinds::ALL` asks for a guard in every case.
    fn list_operand(&mut self, call: &PrimCall, may_succeed: Kinds) -> Option<List> {
        let list = self.guard_or_require(call, call.args[0], Kinds::LIST, may_succeed)?;
        Some(List { value: list.value, layout: self.shared.layouts.list(list.ty.list) })
    }

    fn has_storage(&mut self, list: ValueId, storage: Storage) -> ValueId {
        let actual = self.load(STORAGE, list);
        self.compare_with(Comparison::Equal, actual, storage as i64)
    }

    fn length_of(&mut self, list: List) -> Typed {
        self.emit_typed(Op::Load(list.layout.length), &[list.value], Type::int(Range::LENGTH))
    }

    fn require_index(&mut self, call: &PrimCall, list: List) -> Option<ValueId> {
        let index = self.require_kind(call, call.args[1], Kinds::INT)?.value;
        let length = self.length_of(list).value;
        // As an unsigned number a negative index is huge, so one comparison tests both ends.
        let is_inside = self.compare(Comparison::Below, index, length);
        self.require(call, is_inside);
        Some(index)
    }

    fn load_element(&mut self, list: List, index: ValueId) -> Typed {
        let data = self.load(placement_word(list::DATA), list.value);
        let operands = [list.value, data, index];
        match list.layout.storage {
            Some(storage) => {
                self.emit_typed(Op::LoadElement(storage, list.layout.elements), &operands, list.layout.element)
            }
            None => self.load_element_of_any_storage(list, &operands),
        }
    }

    /// Tests for each storage in turn, the likeliest first. Booleans are what is left.
    fn load_element_of_any_storage(&mut self, list: List, operands: &[ValueId]) -> Typed {
        let load = |this: &mut Self, storage: Storage| {
            let op = Op::LoadElement(storage, list.layout.elements);
            match storage {
                Storage::Int => this.emit_typed(op, operands, Type::INT),
                Storage::Float => this.emit_typed(op, operands, Type::FLOAT),
                Storage::Bool => this.emit_typed(op, operands, Type::BOOL),
                Storage::Tagged => this.emit_typed(op, operands, Type::ANY),
                // A reference describes itself, so its tag can be worked out.
                Storage::Ref => {
                    let reference = this.emit(op, operands, Repr::Ref);
                    this.emit_typed(Op::BoxAny, &[reference], Type::ANY)
                }
            }
        };
        let (likely, unlikely): (&[Storage], &[Storage]) = match self.result_hint {
            Hint::Number => (&[Storage::Float, Storage::Int, Storage::Tagged], &[Storage::Ref]),
            Hint::Container => (&[Storage::Ref], &[Storage::Tagged, Storage::Int, Storage::Float]),
            Hint::None => (&[Storage::Ref, Storage::Tagged, Storage::Int, Storage::Float], &[]),
        };
        let join = self.new_join(Type::ANY);
        for (tried, &storage) in likely.iter().chain(unlikely).enumerate() {
            if tried == likely.len() {
                self.mark_cold();
            }
            let fits = self.has_storage(list.value, storage);
            self.jump_if(fits, join, |this| load(this, storage));
        }
        let last = load(self, Storage::Bool);
        self.finish_join(join, last)
    }

    /// For a list of the unknown class, it guards that the storage suits the value. If not, the runtime may widen it.
    fn store_element(&mut self, list: List, index: ValueId, value: Typed) -> Option<()> {
        let ty = if list.layout.storage.is_some() { list.layout.element } else { value.ty };
        let storage = storage_of(ty);
        if list.layout.storage.is_none() {
            let fits = self.has_storage(list.value, storage);
            self.guard(fits)?;
        }
        let data = self.load(placement_word(list::DATA), list.value);
        let element = self.convert(value, ty).value;
        let store = Op::StoreElement { storage, region: list.layout.elements, barrier: may_be_young(value.ty) };
        self.emit(store, &[list.value, data, index, element], Repr::Void);
        Some(())
    }
}
