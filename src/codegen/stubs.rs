//! The few small functions that every module needs beside the program's own.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, Value};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use super::Job;
use super::symbols::{Callee, generic_entry_signature};
use crate::lir::Module;
use crate::runtime::layout::{context, header};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stub {
    /// The two ways in from the host: see [`super::Compiled`].
    Run,
    Call,
    /// Calls a primitive and changes no register, so that a cold call costs its loop nothing. The address, the operands
    /// and the result all pass through the context.
    Preserving {
        operands: usize,
    },
}

impl Stub {
    pub fn name(self) -> String {
        match self {
            Stub::Run => "numb.run".into(),
            Stub::Call => "numb.call".into(),
            Stub::Preserving { operands } => format!("numb.preserving{operands}"),
        }
    }
}

pub fn build(stub: Stub, job: &Job, function: &mut clif::Function, builder_context: &mut FunctionBuilderContext) {
    let mut builder = FunctionBuilder::new(function, builder_context);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    let params = builder.block_params(entry).to_vec();
    match stub {
        Stub::Run => enter(&mut builder, params[0], |builder| {
            let main = job.symbols.import(Callee::Function(Module::MAIN), builder.func);
            builder.ins().call(main, &[])
        }),
        Stub::Call => enter(&mut builder, params[0], |builder| {
            let (address, signature) =
                (generic_entry(builder, params[1]), builder.import_signature(generic_entry_signature()));
            builder.ins().call_indirect(signature, address, &params[1..])
        }),
        Stub::Preserving { operands } => {
            let signature = builder.import_signature(job.symbols.primitive_signature(operands));
            let context = builder.ins().get_pinned_reg(I64);
            let mut load = |offset: i32| builder.ins().load(I64, MemFlagsData::trusted(), context, offset);
            let address = load(context::CALLEE);
            let words = (context::OPERANDS..).step_by(8).take(2 * operands).map(load);
            let args: Vec<Value> = [context].into_iter().chain(words).collect();
            let call = builder.ins().call_indirect(signature, address, &args);
            let (results, context) = (builder.inst_results(call).to_vec(), builder.ins().get_pinned_reg(I64));
            for (offset, word) in [0, 8].into_iter().zip(results) {
                builder.ins().store(MemFlagsData::trusted(), word, context, context::RESULT + offset);
            }
            builder.ins().return_(&[]);
        }
    }
    builder.finalize(job.target.careful().frontend_config());
}

/// No prologue saves the pinned register, so the way in must.
fn enter(builder: &mut FunctionBuilder, context: Value, call: impl FnOnce(&mut FunctionBuilder) -> clif::Inst) {
    let saved = builder.ins().get_pinned_reg(I64);
    builder.ins().set_pinned_reg(context);
    let frame = builder.ins().get_frame_pointer(I64);
    builder.ins().store(MemFlagsData::trusted(), frame, context, context::ENTRY_FRAME);
    let call = call(builder);
    let results = builder.inst_results(call).to_vec();
    builder.ins().set_pinned_reg(saved);
    builder.ins().return_(&results);
}

/// The address of a closure's generic entry.
pub fn generic_entry(builder: &mut FunctionBuilder, closure: Value) -> Value {
    let context = builder.ins().get_pinned_reg(I64);
    let entries = builder.ins().load(I64, MemFlagsData::trusted(), context, context::ENTRIES);
    let shape = builder.ins().uload32(MemFlagsData::trusted(), closure, header::SHAPE);
    let offset = builder.ins().ishl_imm_u(shape, 3);
    let slot = builder.ins().iadd(entries, offset);
    builder.ins().load(I64, MemFlagsData::trusted(), slot, 0)
}
