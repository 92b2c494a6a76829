//! Machine code for loads, stores, allocation and the write barrier.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, Value};
use smallvec::smallvec;

use super::function::Translator;
use super::symbols::{Callee, machine_types, payload_type};
use super::values::Parts;
use crate::ir::{Prim, Tag};
use crate::lir::{Allocation, Field, Format, Inst, Repr, ValueId};
use crate::runtime::abi::layout::{Storage, context, header, list};

/// Where the payload lies in a tagged value.
const PAYLOAD: i32 = 8;

impl Translator<'_, '_> {
    pub fn load(&mut self, ty: clif::Type, base: Value, offset: i32) -> Value {
        self.builder.ins().load(ty, MemFlagsData::new().with_notrap(), base, offset)
    }

    pub fn store(&mut self, value: Value, base: Value, offset: i32) {
        self.builder.ins().store(MemFlagsData::trusted(), value, base, offset);
    }

    pub fn load_context(&mut self, offset: i32) -> Value {
        let context = self.context();
        self.load(I64, context, offset)
    }

    pub fn store_context(&mut self, value: Value, offset: i32) {
        let context = self.context();
        self.store(value, context, offset);
    }

    /// A word of an array whose address is in the context.
    pub fn load_through_context(&mut self, array: i32, offset: i32) -> Value {
        let array = self.load_context(array);
        self.load(I64, array, offset)
    }

    pub fn load_unsigned(&mut self, bytes: u8, base: Value, offset: i32) -> Value {
        let ins = self.builder.ins();
        let flags = MemFlagsData::trusted();
        match bytes {
            1 => ins.uload8(I64, flags, base, offset),
            2 => ins.uload16(I64, flags, base, offset),
            _ => ins.uload32(flags, base, offset),
        }
    }

    fn load_as(&mut self, format: Format, base: Value, offset: i32) -> Parts {
        match format {
            Format::Plain(_) => {
                let parts = (offset..).step_by(8).zip(machine_types(format.repr()));
                parts.map(|(offset, &ty)| self.load(ty, base, offset)).collect()
            }
            Format::Boxed(boxing) => smallvec![self.load(payload_type(boxing.repr()), base, offset + PAYLOAD)],
            Format::Unsigned(bytes) => smallvec![self.load_unsigned(bytes, base, offset)],
            Format::Entry { tag, word } => {
                smallvec![self.load_unsigned(1, base, offset + tag), self.load(I64, base, offset + word)]
            }
        }
    }

    /// Stores into a field, or into an element if `is_element`, which only a boolean takes less room in.
    fn store_as(&mut self, format: Format, is_element: bool, id: ValueId, base: Value, offset: i32) -> Parts {
        let mut parts = self.parts(id);
        match format {
            Format::Boxed(boxing) if boxing.repr() == Repr::Float => parts.insert(0, self.int(Tag::Float as i64)),
            Format::Boxed(boxing) => parts = self.boxed(boxing, parts[0]),
            Format::Plain(Storage::Bool) if !is_element => parts[0] = self.builder.ins().uextend(I64, parts[0]),
            Format::Unsigned(bytes) => {
                let ty = clif::Type::int_with_byte_size(bytes.into()).unwrap_or(I8);
                parts[0] = self.builder.ins().ireduce(ty, parts[0]);
            }
            _ => {}
        }
        (offset..).step_by(8).zip(&parts).for_each(|(offset, &part)| self.store(part, base, offset));
        parts
    }

    pub fn load_field(&mut self, field: Field, args: &[ValueId]) -> Parts {
        let address = self.flattened(args).into_iter().reduce(|base, further| self.builder.ins().iadd(base, further));
        address.map_or_else(Parts::new, |address| self.load_as(field.format, address, field.offset))
    }

    pub fn store_field(&mut self, field: Field, barrier: bool, args: &[ValueId]) -> Parts {
        let object = self.value(args[0]);
        let further = self.flattened(&args[2..]);
        let base = further.first().map_or(object, |&further| self.builder.ins().iadd(object, further));
        let stored = self.store_as(field.format, false, args[1], base, field.offset);
        if barrier {
            self.write_barrier(object, (base, field.offset), &stored);
        }
        Parts::new()
    }

    fn element_address(&mut self, storage: Storage, args: &[ValueId]) -> Value {
        let elements = self.value(args[1]);
        if let Some(index) = self.constant(args[2]) {
            return self.builder.ins().iadd_imm_s(elements, index.wrapping_mul(storage.element_size().into()));
        }
        let index = self.value(args[2]);
        let offset = self.builder.ins().ishl_imm_u(index, i64::from(storage.element_size().ilog2()));
        self.builder.ins().iadd(elements, offset)
    }

    pub fn load_element(&mut self, storage: Storage, args: &[ValueId]) -> Parts {
        let address = self.element_address(storage, args);
        self.load_as(Format::Plain(storage), address, 0)
    }

    pub fn store_element(&mut self, storage: Storage, barrier: bool, args: &[ValueId]) -> Parts {
        let address = self.element_address(storage, args);
        let stored = self.store_as(Format::Plain(storage), true, args[3], address, 0);
        if barrier {
            let list = self.value(args[0]);
            self.write_barrier(list, (address, 0), &stored);
        }
        Parts::new()
    }

    /// The payload of any value may be tested, since a false alarm does no harm.
    fn write_barrier(&mut self, object: Value, (base, offset): (Value, i32), stored: &[Value]) {
        let watched = self.new_cold_block();
        let young = self.new_cold_block();
        let done = self.new_block(&[]);
        let flags = self.load(I8, object, header::FLAGS);
        let is_watched = self.builder.ins().band_imm_u(flags, i64::from(header::WATCHED));
        self.builder.ins().brif(is_watched, watched, &[], done, &[]);

        self.builder.switch_to_block(watched);
        let start = self.load_context(context::YOUNG_START);
        let size = self.load_context(context::YOUNG_SIZE);
        let distance = self.builder.ins().isub(stored[stored.len() - 1], start);
        let is_young = self.builder.ins().icmp(IntCC::UnsignedLessThan, distance, size);
        self.builder.ins().brif(is_young, young, &[], done, &[]);

        self.builder.switch_to_block(young);
        let slot = self.builder.ins().iadd_imm_s(base, i64::from(offset));
        self.call_preserving(Callee::Remember, &[object, slot]);
        self.join(done, &[]);
    }

    pub fn allocate(&mut self, allocation: &Allocation, inst: &Inst) -> Value {
        let size = i64::from(allocation.size);
        let full = self.new_cold_block();
        let room = self.new_block(&[I64]);
        let top = self.load_context(context::TOP);
        let limit = self.load_context(context::LIMIT);
        let end = self.builder.ins().iadd_imm_s(top, size);
        let is_full = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, end, limit);
        self.builder.ins().brif(is_full, full, &[], room, &[top.into()]);

        self.builder.switch_to_block(full);
        let request = [self.int(Tag::Int as i64), self.int(size)];
        self.call_runtime(Prim::Collect, &request, inst, true);
        let top = self.load_context(context::TOP);
        let object = self.join(room, &[top])[0];

        let end = self.builder.ins().iadd_imm_s(object, size);
        let header = self.int(allocation.header as i64);
        self.store_context(end, context::TOP);
        self.store(header, object, 0);
        let (fields, elements) = inst.args.split_at(allocation.fields.len());
        for (field, &value) in allocation.fields.iter().zip(fields) {
            self.store_as(field.format, false, value, object, field.offset);
        }
        if let Some((storage, _)) = allocation.elements {
            let first = self.builder.ins().iadd_imm_s(object, i64::from(list::INLINE_ELEMENTS));
            self.store(first, object, list::DATA);
            for (offset, &value) in (list::INLINE_ELEMENTS..).step_by(storage.element_size() as usize).zip(elements) {
                self.store_as(Format::Plain(storage), true, value, object, offset);
            }
        }
        object
    }
}
