//! The layout of a closure: a header, and then its captures in order.

use std::rc::Rc;

use super::{HEADER_SIZE, Layouts, TypedField, object_size};
use crate::infer::types::ClosureId;
use crate::ir::{Arity, Tag};
use crate::lir::{Allocation, AllocationId, Field, Format, Region};
use crate::runtime::abi::image::{ClosureShape, Shape, Slot};
use crate::runtime::abi::layout::closure::IRREGULAR_ARITY;
use crate::runtime::abi::layout::{Storage, header_word};
use crate::specialize::representation::{storage_of, tagged_format};

pub struct ClosureLayout {
    /// It also tells a caller which function the closure runs.
    pub shape: u32,
    pub allocation: AllocationId,
    pub captures: Vec<TypedField>,
}

impl Layouts<'_> {
    pub fn closure(&mut self, closure: ClosureId) -> Rc<ClosureLayout> {
        let id = self.heap.closure_root(closure);
        if !self.closures.contains_key(&id) {
            let layout = self.lay_out_closure(id);
            self.closures.insert(id, Rc::new(layout));
        }
        Rc::clone(&self.closures[&id])
    }

    fn lay_out_closure(&mut self, id: ClosureId) -> ClosureLayout {
        let closure = &self.heap.closures[id];
        let mut captures = Vec::new();
        let mut slots = Vec::new();
        let mut offset = HEADER_SIZE;
        for &capture in &closure.captures {
            let ty = self.heap.slot_type(capture);
            // Code that was compiled without these types may read the captures of a generic closure.
            let storage = if closure.is_generic { Storage::Tagged } else { storage_of(ty) };
            let format = if closure.is_generic { tagged_format(ty) } else { Format::Plain(storage) };
            // A captured variable that is assigned lives in a cell, so a capture itself never changes.
            captures.push(TypedField { field: Field { offset: offset as i32, format, region: Region::IMMUTABLE }, ty });
            slots.push(Slot { offset, storage });
            offset += storage.field_size();
        }

        let function = &self.program.functions[closure.function];
        let size = object_size(slots.iter().copied());
        let shape = self.add_shape(Shape::Closure(ClosureShape {
            size,
            function: closure.function.0,
            name: function.name.0,
            arity: function.arity,
            captures: slots,
        }));
        let arity_in_header = match function.arity {
            Arity::Exactly(count) | Arity::Between(count, _) => u16::try_from(count).unwrap_or(IRREGULAR_ARITY),
            Arity::AtLeast(_) => IRREGULAR_ARITY,
        };
        let allocation = self.intern_allocation(Allocation {
            header: header_word(Tag::Function, arity_in_header, shape),
            size,
            fields: captures.iter().map(|capture| capture.field).collect(),
            elements: None,
        });
        ClosureLayout { shape, allocation, captures }
    }
}
