//! What each operation of the IR becomes. Calls and primitives have files of their own.

use super::calls::CallSite;
use super::emitter::{Emitter, Typed, boolean};
use super::fast_paths::hints::Hint;
use super::layouts::TypedField;
use super::primitives::PrimCall;
use crate::infer::body::NodeId;
use crate::infer::types::{ClosureId, Kinds, Type};
use crate::ir::{self, Constant, GlobalId};
use crate::lir::{Op, Operands, ValueId};
use crate::runtime::abi::value::short_string;

impl Emitter<'_, '_> {
    /// The result may have any representation: the caller converts it to that of the instruction's type.
    pub fn instruction(&mut self, node: NodeId, inst: &ir::Inst, args: &[Typed]) -> Typed {
        let ty = self.spec.types[inst.result];
        match inst.op {
            ir::Op::Const(constant) => self.constant(constant, ty),
            ir::Op::Undef => self.null(),
            ir::Op::GetGlobal(global) => {
                let (field, context) = self.locate_global(global);
                self.load_typed(field, context)
            }
            ir::Op::SetGlobal(global) => {
                let (field, context) = self.locate_global(global);
                self.store_typed(field, context, args[0]);
                self.null()
            }
            ir::Op::NewCell => self.new_cell(args[0], ty),
            ir::Op::GetCell => {
                let (field, cell) = self.locate_in_cell(args[0]);
                self.load_typed(field, cell)
            }
            ir::Op::SetCell => {
                let (field, cell) = self.locate_in_cell(args[0]);
                self.store_typed(field, cell, args[1]);
                self.null()
            }
            ir::Op::Closure(_) => self.new_closure(self.spec.closures[&node], args, ty),
            ir::Op::Capture(index) => self.capture(index),
            ir::Op::Callee => match self.closure {
                Some(value) => Typed { value, ty },
                None => self.null(),
            },
            ir::Op::Call { tail } => self.call_value(node, args[0], CallSite { args: &args[1..], ty, tail }),
            ir::Op::CallDirect { tail, .. } => {
                self.call_target(self.spec.targets[&node][0], None, CallSite { args, ty, tail })
            }
            ir::Op::NewList => self.new_list(args, ty),
            ir::Op::NewRecord(keys) => self.new_record(keys, args, ty),
            ir::Op::Is(tags) => boolean(self.has_kind(args[0], Kinds::of_tags(tags))),
            ir::Op::Prim(ir::Prim::SameCount) => self.primitive(&PrimCall::new(ir::Prim::Same, args, ty)),
            ir::Op::Prim(prim) => {
                let key = inst.args.get(1).and_then(|&key| self.spec.body.strings[key]);
                self.result_hint = Hint::for_value(self.spec, inst.result);
                if prim == ir::Prim::GetPart
                    && let Some(key) = self.key_of_part(args)
                {
                    let args = &[args[0], self.constant(Constant::Str(key), Type::STR)];
                    return self.primitive(&PrimCall { prim: ir::Prim::GetField, args, key: Some(key), ty });
                }
                self.primitive(&PrimCall { prim, args, key, ty })
            }
        }
    }

    fn constant(&mut self, constant: Constant, ty: Type) -> Typed {
        let op = match constant {
            Constant::Null => Op::Word(0),
            Constant::Bool(value) => Op::Bool(value),
            Constant::Int(value) => Op::Int(value),
            Constant::Float(value) => Op::Float(value.to_bits()),
            // A short string is a word. A long one is loaded from the context, since code holds no addresses.
            Constant::Str(text) => match short_string(self.shared.program.strings[text].as_bytes()) {
                Some(word) => Op::Word(word),
                None => Op::String(text),
            },
        };
        self.emit_typed(op, &[], ty)
    }

    /// A global's field, and the base to which that is relative.
    pub fn locate_global(&mut self, global: GlobalId) -> (TypedField, ValueId) {
        let inference = self.shared.inference;
        let ty = inference.heap.slot_type(inference.globals[&global]);
        (self.shared.layouts.global(global, ty), self.context())
    }

    /// The field of a cell's value, and the base to which that is relative.
    fn locate_in_cell(&mut self, cell: Typed) -> (TypedField, ValueId) {
        // Inference treats a cell as a list of one element, so its class is where a list's would be.
        let field = self.shared.layouts.cell(cell.ty.list);
        (field, self.narrow(cell, Kinds::CELL).value)
    }

    fn new_cell(&mut self, value: Typed, ty: Type) -> Typed {
        let field = self.shared.layouts.cell(ty.list);
        let allocation = self.shared.layouts.new_cell(ty.list);
        let value = self.convert(value, field.ty).value;
        self.emit_typed(Op::New(allocation), &[value], ty)
    }

    fn new_closure(&mut self, closure: ClosureId, captures: &[Typed], ty: Type) -> Typed {
        let layout = self.shared.layouts.closure(closure);
        let captures = self.convert_for_fields(captures, &layout.captures);
        self.emit_typed(Op::New(layout.allocation), &captures, ty)
    }

    /// The values for a new object, each in the representation of its field.
    pub fn convert_for_fields(&mut self, values: &[Typed], fields: &[TypedField]) -> Operands {
        values.iter().zip(fields).map(|(&value, field)| self.convert(value, field.ty).value).collect()
    }

    fn capture(&mut self, index: u32) -> Typed {
        let (Some(id), Some(closure)) = (self.spec.closure, self.closure) else { return self.null() };
        let field = self.shared.layouts.closure(id).captures[index as usize];
        self.load_typed(field, closure)
    }
}
