//! Reading and changing the elements of lists, tuples and strings, and the keys of dicts and sets.

use std::convert::Infallible;

use super::compare::eq;
use super::print::brief;
use super::sets;
use crate::runtime::abi::Raised;
use crate::runtime::abi::layout::Storage;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::context::error::{described, fail};
use crate::runtime::objects::class_instance::ClassInstance;
use crate::runtime::objects::dict::{Dict, USUAL_CAPACITY};
use crate::runtime::objects::list::List;
use crate::runtime::objects::string::Str;
use crate::runtime::objects::table::Key;
use crate::runtime::text::search::find_text;
use crate::runtime::text::spelling::nearest_spelling;

#[inline]
pub fn len(cx: &mut Context, value: Value) -> Result<Value, Raised> {
    match (length(cx, value), value.tag()) {
        (Some(length), _) => Ok(Value::int(length as i64)),
        (_, Tag::Bool | Tag::Int | Tag::Float) => Ok(value),
        (_, Tag::Function) => Ok(Value::int(cx.closure_shape(value).arity.least().into())),
        _ => match value.as_set() {
            Some(set) => Ok(Value::int(set.len(&cx.shapes) as i64)),
            None => fail!(cx, "`len` cannot measure {}", described(value)),
        },
    }
}

#[inline]
fn length(cx: &Context, value: Value) -> Option<usize> {
    let of_string = value.as_str().map(|string| string.extent().chars);
    of_string.or_else(|| value.element_count()).or_else(|| value.as_dict().map(|dict| dict.len(&cx.shapes)))
}

/// It never makes a new string, so compiled code need not be ready for a collection.
pub fn type_name(cx: &mut Context, value: Value) -> Str {
    if let Some(name) = cx.class_name(value) {
        return name;
    }
    match value.as_foreign() {
        Some(foreign) => cx.constant(foreign.get().type_name().into()),
        None => cx.program.type_names.get(value.tag() as usize).copied().unwrap_or(Str::EMPTY),
    }
}

pub fn copy(cx: &mut Context, value: Value) -> Result<Value, Raised> {
    if let Some(set) = value.as_set() {
        return set.copy(&mut cx.heap, &cx.shapes).map(Value::from);
    }
    match (value.as_list(), value.as_dict()) {
        (Some(list), _) => list.slice(&mut cx.heap, 0..list.len()).map(Value::from),
        (_, Some(dict)) => dict.copy(&mut cx.heap, &cx.shapes).map(Value::from),
        _ if cx.is_iterator(value) => Ok(value),
        _ => Ok(value.as_class_instance().map_or(value, |object| object.copy(&mut cx.heap, &cx.shapes).into())),
    }
}

#[inline]
pub fn get_index(cx: &mut Context, container: Value, index: Value) -> Result<Value, Raised> {
    if let Some(dict) = container.as_dict() {
        let key = cx.key(index)?;
        return Ok(dict.get(&cx.shapes, key).unwrap_or(Value::NULL));
    }
    let element = index.as_int().and_then(|index| match container.as_str() {
        Some(string) => character(string, index as usize).map(Value::from),
        None => container.element(&cx.shapes, index as usize),
    });
    element.ok_or_else(|| bad_index(cx, container, index))
}

pub fn get_or_default(cx: &mut Context, dict: Dict, key: Value, default: Value) -> Result<Value, Raised> {
    let key = cx.key(key)?;
    Ok(dict.get(&cx.shapes, key).unwrap_or(default))
}

#[inline]
fn character(string: Str, index: usize) -> Option<Str> {
    (index < string.extent().chars).then(|| string.char_at(string.offset_of(index)))
}

#[cold]
#[inline(never)]
fn bad_index(cx: &mut Context, container: Value, index: Value) -> Raised {
    let kind = described(container);
    let found = described(index);
    cx.fail(match (length(cx, container), index.as_int()) {
        (Some(length), Some(index)) => format!("index {index} is out of range for {kind} of length {length}"),
        (Some(_), None) => format!("the index of {kind} must be an integer, not {found}"),
        (None, _) => format!("cannot index {kind} with {found}"),
    })
}

pub fn fail_index_from_end(cx: &mut Context, container: Value) -> Result<Infallible, Raised> {
    let raised = bad_index(cx, container, Value::int(-1));
    cx.errors.origin.hint = Some("an index does not count from the end; `last(xs)` is the last element".to_owned());
    Err(raised)
}

#[inline(always)]
pub fn set_index(cx: &mut Context, container: Value, index: Value, value: Value) -> Result<(), Raised> {
    match container.as_dict() {
        Some(dict) => {
            let key = cx.key(index)?;
            dict.set(&mut cx.heap, &mut cx.shapes, key, value)
        }
        None => set_element(cx, container, index, value),
    }
}

#[inline(never)]
fn set_element(cx: &mut Context, container: Value, index: Value, value: Value) -> Result<(), Raised> {
    match (container.as_list(), index.as_int()) {
        (Some(list), Some(at)) if (at as usize) < list.len() => list.set(&mut cx.heap, at as usize, value),
        _ if container.tag() == Tag::Tuple => fail!(cx, "cannot assign to an element: a tuple never changes"),
        _ if container.tag() == Tag::Str => fail!(cx, "cannot assign to a character: a string never changes"),
        _ => Err(bad_index(cx, container, index)),
    }
}

#[inline]
fn field(cx: &Context, dict: Value, key: Value) -> Option<Value> {
    dict.field(&cx.shapes, Key::new(key, cx.heap.seed)?)
}

#[inline]
pub fn get_field(cx: &mut Context, dict: Value, key: Value) -> Result<Value, Raised> {
    field(cx, dict, key).ok_or_else(|| missing_field(cx, dict, key))
}

#[cold]
#[inline(never)]
fn missing_field(cx: &mut Context, owner: Value, key: Value) -> Raised {
    /// Scripts catch this error, so it must not take time in proportion to a huge dict.
    const CANDIDATES: usize = 200;
    let name = key.as_str().map_or_else(|| brief(cx, key), |key| key.text().to_owned());
    if let Some(object) = owner.as_class_instance() {
        return no_field(cx, object, &name);
    }
    let Some(dict) = owner.as_dict() else {
        return cx.fail(format!("cannot read the field `{name}` of {}", described(owner)));
    };
    let keys: Vec<_> =
        dict.entries(&cx.shapes).take(CANDIDATES).filter_map(|(key, _)| key.as_str()).map(Str::text).collect();
    let hint = nearest_spelling(&name, keys.iter().map(|key| &**key)).map(|key| format!("did you mean `{key}`?"));
    cx.fail_with_hint(format!("the dict has no key `{name}`"), hint)
}

#[cold]
#[inline(never)]
fn no_field(cx: &mut Context, object: ClassInstance, name: &str) -> Raised {
    let class = &cx.program.classes[object.class(&cx.shapes)];
    let message = format!("`{}` has no field `{name}`", &*cx.program.strings[class.name as usize].text());
    let fields = object.entries(&cx.shapes).filter_map(|(key, _)| key.as_str());
    let methods = class.methods.iter().map(|method| cx.program.strings[method.key as usize]);
    let names: Vec<_> = fields.chain(methods).map(Str::text).collect();
    // A front end may keep methods of its own, under keys that are no names.
    let names = names.iter().map(|name| &**name).filter(|name| !name.starts_with('&'));
    let hint = match names.clone().any(|known| known == name) {
        true => Some(format!("`{name}` is a method")),
        false => nearest_spelling(name, names).map(|nearest| format!("did you mean `{nearest}`?")),
    };
    cx.fail_with_hint(message, hint)
}

pub fn set_field(cx: &mut Context, dict: Value, key: Value, value: Value) -> Result<(), Raised> {
    if dict.tag() == Tag::Dict {
        return set_index(cx, dict, key, value);
    }
    if let Some(object) = dict.as_class_instance() {
        let has_field = object.set(&mut cx.heap, &cx.shapes, key, value);
        return if has_field { Ok(()) } else { Err(missing_field(cx, dict, key)) };
    }
    let name = key.as_str().unwrap_or(Str::EMPTY).text();
    fail!(cx, "cannot set the field `{}` of {}", &*name, described(dict))
}

#[inline]
pub fn has_field(cx: &mut Context, value: Value, key: Value) -> bool {
    field(cx, value, key).is_some()
}

pub fn find_field(cx: &mut Context, dict: Value, key: Value) -> i64 {
    dict.find_field(&cx.heap, &cx.shapes, key).map_or(-1, |position| position as i64)
}

#[inline]
pub fn push(cx: &mut Context, list: List, value: Value) -> Result<(), Raised> {
    list.push(&mut cx.heap, value)
}

pub fn reserve(cx: &mut Context, list: Value, count: Value) -> Result<(), Raised> {
    match (list.as_list(), count.as_int().and_then(|count| usize::try_from(count).ok())) {
        (Some(list), Some(count)) => list.reserve(&mut cx.heap, count),
        _ => Ok(()),
    }
}

pub fn pop(cx: &mut Context, list: List) -> Result<Value, Raised> {
    list.pop().map_or_else(|| fail!(cx, "`pop` is out of range: the list is empty"), Ok)
}

pub fn insert(cx: &mut Context, list: List, index: Value, value: Value) -> Result<(), Raised> {
    match index.as_int() {
        Some(at) if at as usize <= list.len() => list.insert(&mut cx.heap, at as usize, value),
        _ => Err(bad_index(cx, list.into(), index)),
    }
}

#[inline]
pub fn remove(cx: &mut Context, container: Value, index: Value) -> Result<Option<Value>, Raised> {
    match container.as_dict() {
        Some(dict) => {
            let key = cx.key(index)?;
            dict.remove(&mut cx.heap, &cx.shapes, key)
        }
        None => remove_element(cx, container, index).map(Some),
    }
}

#[inline(never)]
fn remove_element(cx: &mut Context, container: Value, index: Value) -> Result<Value, Raised> {
    if let Some(set) = container.as_set() {
        return sets::remove(cx, set, index).map(Value::bool);
    }
    let list = container.as_list().ok_or_else(|| cx.wrong_type("remove", "a list or a dict", container))?;
    let removed = list.remove(&mut cx.heap, index.as_int().unwrap_or(-1) as usize)?;
    removed.ok_or_else(|| bad_index(cx, container, index))
}

pub fn clear(cx: &mut Context, container: Value) -> Result<(), Raised> {
    if let Some(list) = container.as_list() {
        list.clear();
        return Ok(());
    }
    let keyed = container.as_keyed().ok_or_else(|| cx.wrong_type("clear", "a list, a set or a dict", container))?;
    keyed.clear(&mut cx.heap, &cx.shapes)
}

#[inline]
pub fn contains(cx: &mut Context, container: Value, value: Value) -> Result<bool, Raised> {
    if let Some(set) = container.as_set() {
        return sets::contains(cx, set, value);
    }
    match container.as_dict() {
        Some(dict) => cx.key(value).map(|key| dict.get(&cx.shapes, key).is_some()),
        None => Ok(search(cx, ("contains", "a list, a dict or a string"), container, value)?.is_some()),
    }
}

pub fn find(cx: &mut Context, container: Value, value: Value) -> Result<i64, Raised> {
    if let Some(set) = container.as_set() {
        return sets::find(cx, set, value);
    }
    let Some(position) = search(cx, ("find", "a list or a string"), container, value)? else { return Ok(-1) };
    Ok(container.as_str().map_or(position, |string| string.index_of(position)) as i64)
}

/// The index of an element, or the byte offset of a part of a string.
#[inline(never)]
fn search(
    cx: &mut Context,
    (name, wanted): (&str, &str),
    within: Value,
    value: Value,
) -> Result<Option<usize>, Raised> {
    if let Some(string) = within.as_str() {
        let part = value.as_str().ok_or_else(|| cx.wrong_type(name, "a string", value))?;
        return Ok(find_text(&string.text(), &part.text()));
    }
    let count = within.element_count().ok_or_else(|| cx.wrong_type(name, wanted, within))?;
    let equal_only_as_words = |list: &List| match list.storage() {
        Storage::Int => value.tag() == Tag::Int,
        Storage::Ref => value.as_str().is_some_and(|string| string.long().is_none()),
        _ => false,
    };
    if let Some(words) = within.as_list().filter(equal_only_as_words).and_then(|list| list.words(&cx.heap)) {
        return Ok(words.iter().position(|&word| word == value.payload()));
    }
    for index in 0..count {
        let element = within.element(&cx.shapes, index).unwrap_or(Value::NULL);
        if eq(cx, element, value)? {
            return Ok(Some(index));
        }
    }
    Ok(None)
}

pub fn keys(cx: &mut Context, dict: Dict) -> Result<List, Raised> {
    column(cx, dict, |(key, _)| key)
}

pub fn values(cx: &mut Context, dict: Dict) -> Result<List, Raised> {
    column(cx, dict, |(_, value)| value)
}

fn column(cx: &mut Context, dict: Dict, pick: impl Fn((Value, Value)) -> Value) -> Result<List, Raised> {
    let storage = Storage::narrowest_for_all(dict.entries(&cx.shapes).map(&pick));
    let mut column = dict.entries(&cx.shapes).map(&pick);
    List::from_fn(&mut cx.heap, storage, dict.len(&cx.shapes), |_| column.next().unwrap_or(Value::NULL))
}

pub fn set_storage(cx: &mut Context, list: Value, storage: Value) -> Result<Value, Raised> {
    if let Some(list) = list.as_list() {
        list.set_storage(&mut cx.heap, Storage::from_number(storage.payload() as usize))?;
    }
    Ok(list)
}

pub fn new_table(cx: &mut Context) -> Result<Dict, Raised> {
    Dict::new(&mut cx.heap, USUAL_CAPACITY)
}
