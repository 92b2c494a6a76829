//! How low values are held in machine values, and moved between representations.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use smallvec::{SmallVec, smallvec};

use super::function::Translator;
use super::roots::Home;
use super::symbols::machine_types;
use crate::ir::Tag;
use crate::lir::{Boxing, Op, Repr, ValueId};
use crate::runtime::abi::layout::{context, header};

/// The machine values of one low value: a tag and a payload, or the value alone.
pub type Parts = SmallVec<[Value; 2]>;

/// Whether the result is cheaper to make at each use than to keep in a register.
pub fn is_made_on_demand(op: Op) -> bool {
    matches!(op, Op::Int(_) | Op::Word(_) | Op::Bool(_) | Op::String(_) | Op::Context | Op::Box(_))
}

impl Translator<'_, '_> {
    pub fn int(&mut self, value: i64) -> Value {
        self.builder.ins().iconst(I64, value)
    }

    pub fn context(&mut self) -> Value {
        self.builder.ins().get_pinned_reg(I64)
    }

    pub fn define(&mut self, id: ValueId, parts: Parts) {
        match self.roots.homes[id] {
            Home::Register => self.registers[id] = parts,
            Home::Saved => {
                let types = machine_types(self.function.repr(id));
                let variables = self
                    .variables
                    .entry(id)
                    .or_insert_with(|| types.iter().map(|&ty| self.builder.declare_var(ty)).collect());
                variables.iter().zip(parts).for_each(|(&variable, part)| self.builder.def_var(variable, part));
            }
            Home::Resident(offset) => {
                self.store_root(offset, &parts);
                self.loaded.insert(id, parts);
            }
            Home::Lasting(offset) => self.store_root(offset, &parts),
        }
    }

    pub fn parts(&mut self, id: ValueId) -> Parts {
        match self.roots.homes[id] {
            Home::Register => self.made_on_demand(id).unwrap_or_else(|| self.registers[id].clone()),
            Home::Saved => self.variables[&id].iter().map(|&variable| self.builder.use_var(variable)).collect(),
            Home::Resident(offset) => {
                if !self.loaded.contains_key(&id) {
                    let parts = self.load_root(offset, self.function.repr(id));
                    self.loaded.insert(id, parts);
                }
                self.loaded[&id].clone()
            }
            Home::Lasting(offset) => self.load_root(offset, self.function.repr(id)),
        }
    }

    fn made_on_demand(&mut self, id: ValueId) -> Option<Parts> {
        let inst = self.definitions[id]?;
        let value = match inst.op {
            Op::Int(value) => self.int(value),
            Op::Word(word) => self.int(word as i64),
            Op::Bool(truth) => self.builder.ins().iconst(I8, i64::from(truth)),
            Op::String(id) => self.load_through_context(context::STRINGS, id.0 as i32 * 8),
            Op::Context => self.context(),
            Op::Box(boxing) => {
                let payload = self.value(inst.args[0]);
                return Some(self.boxed(boxing, payload));
            }
            _ => return None,
        };
        Some(smallvec![value])
    }

    pub fn constant(&self, id: ValueId) -> Option<i64> {
        match self.definitions[id]?.op {
            Op::Int(value) => Some(value),
            _ => None,
        }
    }

    /// The machine value of a value that is not tagged.
    pub fn value(&mut self, id: ValueId) -> Value {
        self.parts(id)[0]
    }

    pub fn flattened(&mut self, ids: &[ValueId]) -> Vec<Value> {
        ids.iter().flat_map(|&id| self.parts(id)).collect()
    }

    pub fn store_root(&mut self, offset: i32, parts: &[Value]) {
        for (offset, &part) in (offset..).step_by(8).zip(parts) {
            self.builder.ins().stack_store(I64, part, self.root_area, offset);
        }
    }

    pub fn load_root(&mut self, offset: i32, repr: Repr) -> Parts {
        let offsets = (offset..).step_by(8).zip(machine_types(repr));
        offsets.map(|(offset, &ty)| self.builder.ins().stack_load(I64, ty, self.root_area, offset)).collect()
    }

    /// The tag and payload of an operand of a primitive.
    pub fn tagged(&mut self, id: ValueId) -> Parts {
        let tag = match self.function.repr(id) {
            Repr::Int => Tag::Int,
            Repr::Float => Tag::Float,
            Repr::Bool => Tag::Bool,
            _ => return self.parts(id),
        };
        let value = self.value(id);
        self.boxed(Boxing { tag, nullable: false }, value)
    }

    pub fn boxed(&mut self, boxing: Boxing, value: Value) -> Parts {
        let mut tag = self.int(boxing.tag as i64);
        if boxing.nullable {
            // The word and the tag of `null` are both zero.
            tag = self.builder.ins().select(value, tag, value);
        }
        let payload = match boxing.repr() {
            Repr::Float => self.builder.ins().bitcast(I64, MemFlagsData::new(), value),
            Repr::Bool => self.builder.ins().uextend(I64, value),
            _ => value,
        };
        smallvec![tag, payload]
    }

    pub fn unboxed(&mut self, payload: Value, repr: Repr) -> Value {
        match repr {
            Repr::Float => self.builder.ins().bitcast(F64, MemFlagsData::new(), payload),
            Repr::Bool => self.builder.ins().ireduce(I8, payload),
            _ => payload,
        }
    }

    /// The tag that a reference word has.
    pub fn tag_of_word(&mut self, word: Value) -> Value {
        let done = self.new_block(&[I64]);
        let not_short = self.new_block(&[]);
        let object = self.new_block(&[]);
        let immediate = self.new_cold_block();
        let is_short = self.builder.ins().band_imm_u(word, 1);
        self.builder.ins().brif(is_short, immediate, &[], not_short, &[]);
        self.builder.switch_to_block(not_short);
        self.builder.ins().brif(word, object, &[], immediate, &[]);
        self.builder.switch_to_block(immediate);
        let string = self.int(Tag::Str as i64);
        let tag = self.builder.ins().select(word, string, word);
        self.builder.ins().jump(done, &[tag.into()]);
        self.builder.switch_to_block(object);
        let tag = self.builder.ins().uload8(I64, MemFlagsData::trusted(), word, header::TAG);
        self.join(done, &[tag])[0]
    }

    pub fn is_truthy(&mut self, tag: Value, payload: Value) -> Value {
        let is_neither_null_nor_bool = self.builder.ins().band_imm_s(tag, !(Tag::Bool as i64));
        let any = self.builder.ins().bor(is_neither_null_nor_bool, payload);
        self.builder.ins().icmp_imm_s(IntCC::NotEqual, any, 0)
    }
}
