//! The primitives that engines need for calls and for allocating.

use crate::runtime::abi::Raised;
use crate::runtime::abi::image::ClosureShape;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::context::error::{described, fail};
use crate::runtime::objects::list::List;

pub fn check_call(cx: &mut Context, callee: Value, count: usize) -> Result<(), Raised> {
    if callee.tag() != Tag::Function {
        return fail!(cx, "cannot call {}: it is not a function", described(callee));
    }
    let &ClosureShape { mut arity, name, function, .. } = cx.closure_shape(callee);
    if arity.accepts(count) {
        return Ok(());
    }
    let mut count = count;
    if cx.program.classes.iter().flat_map(|class| &class.methods).any(|method| method.function == function) {
        arity = arity.without_receiver();
        count -= 1;
    }
    let complaint = arity.complaint(&cx.program.strings[name as usize].text(), count as u64);
    complaint.map_or(Ok(()), |message| Err(cx.fail(message)))
}

pub fn collect_arguments(cx: &mut Context, count: usize) -> List {
    // The arguments are not roots, so there can be no second try.
    cx.heap.without_limit(|heap| List::from_values(heap, &cx.calls.arguments[..count]))
}

pub fn call_host(cx: &mut Context, index: usize, arguments: List) -> Result<Value, Raised> {
    let arguments: Vec<Value> = arguments.iter().collect();
    let Some(mut function) = cx.calls.host_functions.get_mut(index).and_then(Option::take) else {
        return fail!(cx, "the host does not offer this function");
    };
    let result = function(cx, &arguments);
    cx.calls.host_functions[index] = Some(function);
    result
}

/// The nursery always has room for any one object past its limit, and the collection comes as this returns.
pub fn collect(cx: &mut Context, _bytes: Value) {
    cx.heap.ask_for_collection();
}

pub fn unknown(_: &mut Context) -> Value {
    Value::NULL
}
