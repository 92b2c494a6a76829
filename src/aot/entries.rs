//! The functions that an object offers to C. Each hands its arguments and the program's descriptor to the runtime.

#![forbid(unsafe_code)]

use std::error::Error;

use cranelift_codegen::ir::types::{F64, I8, I32, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, MemFlagsData, StackSlotData, StackSlotKind, Type, Value};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{DataId, Linkage, Module};

use super::Interface;
use crate::ir::Tag;

pub fn define_main(module: &mut dyn Module, descriptor: DataId) -> Result<(), Box<dyn Error>> {
    let main = Entry { name: "main", parameters: &[I32, I64], result: Some(I32), callee: "numb_runtime_main" };
    main.define(module, descriptor, |_, arguments| arguments.to_vec())
}

pub fn define_exports(
    module: &mut dyn Module,
    descriptor: DataId,
    interface: &Interface,
) -> Result<(), Box<dyn Error>> {
    for (index, function) in (0..).zip(&interface.functions) {
        let mut parameters: Vec<Type> = function.export.parameters.iter().map(|&(_, tag)| machine_type(tag)).collect();
        let count = parameters.len();
        parameters.extend(function.export.result.map(|_| I64));
        let entry =
            Entry { name: &function.name, parameters: &parameters, result: Some(I32), callee: "numb_runtime_call" };
        entry.define(module, descriptor, |builder, arguments| {
            let result = arguments.get(count).copied().unwrap_or_else(|| builder.ins().iconst(I64, 0));
            vec![builder.ins().iconst(I64, index), store_words(builder, &arguments[..count]), result]
        })?;
    }
    let error =
        Entry { name: &interface.error_name(), parameters: &[], result: Some(I64), callee: "numb_runtime_report" };
    error.define(module, descriptor, |_, _| Vec::new())?;
    let name = &interface.stack_size_name();
    let stack_size = Entry { name, parameters: &[I64], result: None, callee: "numb_runtime_set_stack_size" };
    stack_size.define(module, descriptor, |_, arguments| arguments.to_vec())
}

fn machine_type(tag: Tag) -> Type {
    match tag {
        Tag::Bool => I8,
        Tag::Float => F64,
        _ => I64,
    }
}

/// Puts each value into a word on the stack, and returns the address of the first.
fn store_words(builder: &mut FunctionBuilder, values: &[Value]) -> Value {
    let size = 8 * values.len().max(1) as u32;
    let slot = builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, size, 3));
    let address = builder.ins().stack_addr(I64, slot, 0);
    for (offset, &value) in (0..).step_by(8).zip(values) {
        let is_narrow = builder.func.dfg.value_type(value) == I8;
        let word = if is_narrow { builder.ins().uextend(I64, value) } else { value };
        builder.ins().store(MemFlagsData::trusted(), word, address, offset);
    }
    address
}

/// A C function that returns what a function of the runtime returns.
struct Entry<'a> {
    name: &'a str,
    parameters: &'a [Type],
    result: Option<Type>,
    callee: &'a str,
}

impl Entry<'_> {
    /// `forward` turns its arguments into those that the callee takes after the descriptor.
    fn define(
        &self,
        module: &mut dyn Module,
        descriptor: DataId,
        forward: impl FnOnce(&mut FunctionBuilder, &[Value]) -> Vec<Value>,
    ) -> Result<(), Box<dyn Error>> {
        let mut context = module.make_context();
        let mut builder_context = FunctionBuilderContext::new();
        context.func.signature.returns.extend(self.result.map(AbiParam::new));
        let mut callee_signature = context.func.signature.clone();
        context.func.signature.params.extend(self.parameters.iter().copied().map(AbiParam::new));
        let id = module.declare_function(self.name, Linkage::Export, &context.func.signature)?;

        let mut builder = FunctionBuilder::new(&mut context.func, &mut builder_context);
        let block = builder.create_block();
        builder.append_block_params_for_function_params(block);
        builder.switch_to_block(block);
        builder.seal_block(block);
        let received = builder.block_params(block).to_vec();
        let descriptor = module.declare_data_in_func(descriptor, builder.func);
        let mut arguments = vec![builder.ins().symbol_value(I64, descriptor)];
        arguments.extend(forward(&mut builder, &received));

        callee_signature
            .params
            .extend(arguments.iter().map(|&value| AbiParam::new(builder.func.dfg.value_type(value))));
        let callee = module.declare_function(self.callee, Linkage::Import, &callee_signature)?;
        let callee = module.declare_func_in_func(callee, builder.func);
        let call = builder.ins().call(callee, &arguments);
        let results = builder.inst_results(call).to_vec();
        builder.ins().return_(&results);
        builder.finalize(module.target_config());
        Ok(module.define_function(id, &mut context)?)
    }
}
