//! Finding an object's methods, and asking about its class.

use super::container::get_field;
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::context::error::{described, fail};
use crate::runtime::objects::dict::Dict;

#[inline]
pub fn find_method(cx: &mut Context, value: Value, key: Value) -> Option<Value> {
    let global = method_global(cx, value, key)?;
    Some(cx.global(global))
}

pub fn find_method_global(cx: &mut Context, value: Value, key: Value) -> i64 {
    method_global(cx, value, key).map_or(-1, i64::from)
}

#[inline]
fn method_global(cx: &Context, value: Value, key: Value) -> Option<u32> {
    let class = &cx.program.classes[value.as_class_instance()?.class(&cx.shapes)];
    // Both are constants of the program, so equal ones are one word.
    let method = class.methods.iter().find(|method| cx.string(method.key).payload() == key.payload())?;
    Some(method.global)
}

/// The function that a value is a closure of.
fn function_of(cx: &Context, value: Value) -> Option<u32> {
    (value.tag() == Tag::Function).then(|| cx.closure_shape(value).function)
}

pub fn class_number(cx: &mut Context, value: Value) -> Option<usize> {
    let function = function_of(cx, value)?;
    cx.program.classes.iter().position(|class| class.constructor == function)
}

pub fn is_a(cx: &mut Context, value: Value, class: Value) -> Result<bool, Raised> {
    let Some(wanted) = class_number(cx, class) else {
        let found = if class.tag() == Tag::Function { "another function".to_owned() } else { described(class) };
        return fail!(cx, "`is_a` needs a class, not {found}");
    };
    let own = value.as_class_instance().map(|object| object.class(&cx.shapes));
    let base_of = |&class: &usize| cx.program.classes[class].base.map(|base| base as usize);
    Ok(std::iter::successors(own, base_of).any(|class| class == wanted))
}

pub fn part_count(cx: &mut Context, class: Value) -> Option<usize> {
    class_number(cx, class).map(|class| cx.program.classes[class].parameters.len())
}

pub fn get_part(cx: &mut Context, object: Value, class: Value, position: usize) -> Result<Value, Raised> {
    let key = class_number(cx, class).and_then(|class| cx.program.classes[class].parameters.get(position).copied());
    let Some(key) = key else { return fail!(cx, "{} has no such parameter", described(class)) };
    get_field(cx, object, cx.string(key))
}

pub fn fields_of(cx: &mut Context, value: Value) -> Result<Dict, Raised> {
    let fields = cx.read_dict(value).unwrap_or_default();
    let dict = Dict::new(&mut cx.heap, fields.len())?;
    for (key, value) in fields {
        let key = cx.key(key)?;
        dict.set(&mut cx.heap, &mut cx.shapes, key, value)?;
    }
    Ok(dict)
}
