//! The few small functions that a module needs beside the program's own.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, Value};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use super::Job;
use super::symbols::{Callee, generic_entry_signature, payload_type};
use crate::ir::{Prim, Tag};
use crate::lir::{FunctionId, Module, Repr};
use crate::runtime::abi::image::NO_SAFEPOINT;
use crate::runtime::abi::layout::{context, header};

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
    /// Stands before a function that has a large frame. A function looks at the stack's limit only once it has made its
    /// frame, which may by then reach past the stack's end.
    Guard {
        function: FunctionId,
        frame_size: u32,
    },
}

impl Stub {
    pub fn name(self) -> String {
        match self {
            Stub::Run => "numb.run".into(),
            Stub::Call => "numb.call".into(),
            Stub::Preserving { operands } => format!("numb.preserving{operands}"),
            Stub::Guard { function, .. } => format!("numb.guard.{function}"),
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
            let address = generic_entry(builder, params[1]);
            let signature = builder.import_signature(generic_entry_signature());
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
            let results = builder.inst_results(call).to_vec();
            let context = builder.ins().get_pinned_reg(I64);
            for (offset, word) in [0, 8].into_iter().zip(results) {
                builder.ins().store(MemFlagsData::trusted(), word, context, context::RESULT + offset);
            }
            builder.ins().return_(&[]);
        }
        Stub::Guard { function, frame_size } => guard(&mut builder, job, function, frame_size, &params),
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

fn guard(builder: &mut FunctionBuilder, job: &Job, function: FunctionId, frame_size: u32, params: &[Value]) {
    let fits = builder.create_block();
    let overflows = builder.create_block();
    let context = builder.ins().get_pinned_reg(I64);
    let limit = builder.ins().load(I64, MemFlagsData::trusted(), context, context::STACK_LIMIT);
    let needed = builder.ins().iadd_imm_s(limit, i64::from(frame_size));
    let pointer = builder.ins().get_stack_pointer(I64);
    let is_exhausted = builder.ins().icmp(IntCC::UnsignedLessThan, pointer, needed);
    builder.ins().brif(is_exhausted, overflows, &[], fits, &[]);

    builder.switch_to_block(fits);
    let body = job.symbols.import(Callee::Guarded(function), builder.func);
    builder.ins().return_call(body, params);

    builder.switch_to_block(overflows);
    let frame = builder.ins().get_frame_pointer(I64);
    let safepoint = builder.ins().iconst(I32, i64::from(NO_SAFEPOINT));
    builder.ins().store(MemFlagsData::trusted(), frame, context, context::FRAME);
    builder.ins().store(MemFlagsData::trusted(), safepoint, context, context::SAFEPOINT);
    let raise = job.symbols.import(Callee::Prim(Prim::StackExhausted), builder.func);
    builder.ins().call(raise, &[context]);
    return_error(builder, job.program.functions[function].result);
    builder.seal_all_blocks();
}

/// Ends the block of a function that has this result by returning the status of an error.
pub fn return_error(builder: &mut FunctionBuilder, result: Repr) {
    let payload = match payload_type(result) {
        F64 => builder.ins().f64const(0.0),
        ty => builder.ins().iconst(ty, 0),
    };
    let status = builder.ins().iconst(I64, Tag::Error as i64);
    builder.ins().return_(&[status, payload]);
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
