//! Tells inference what earlier runs, such as the inputs of a REPL, have left in the globals.

#![forbid(unsafe_code)]

use rustc_hash::FxHashSet;

use crate::infer::types::{Kinds, Type};
use crate::infer::{EarlierValue, History};
use crate::ir::range::Range;
use crate::ir::{FuncId, GlobalId, Tag, Tags};
use crate::runtime::abi::value::Value;
use crate::runtime::context::Context;

/// For code that must work whatever the globals hold. All that is put in them then escapes, so each function that a
/// later run can reach has its generic entry already.
pub struct Unknown;

impl History for Unknown {
    fn global(&self, _: GlobalId) -> EarlierValue {
        EarlierValue::Other(Type::ANY)
    }

    fn functions_within(&self, _: GlobalId) -> Vec<FuncId> {
        Vec::new()
    }

    fn overloading_kinds(&self) -> Kinds {
        Kinds::FOREIGN | Kinds::SET
    }
}

impl History for Context {
    fn global(&self, global: GlobalId) -> EarlierValue {
        let value = Context::global(self, global.0);
        match value.tag() {
            Tag::Function => EarlierValue::Closure(FuncId(self.closure_shape(value).function)),
            Tag::Int => EarlierValue::Other(Type::int(Range::exactly(value.payload() as i64))),
            Tag::Bool => EarlierValue::Other(Type::bool(value.is_truthy(), !value.is_truthy())),
            tag => EarlierValue::Other(Type::of(Kinds::of_tags(Tags::of(tag)))),
        }
    }

    fn functions_within(&self, global: GlobalId) -> Vec<FuncId> {
        let mut functions = FxHashSet::default();
        let mut seen = FxHashSet::default();
        let mut pending = contents(self, Context::global(self, global.0));
        while let Some(value) = pending.pop() {
            if matches!(
                value.tag(),
                Tag::List | Tag::Tuple | Tag::Set | Tag::Dict | Tag::Object | Tag::Function | Tag::Cell
            ) && seen.insert(value.payload())
            {
                if value.tag() == Tag::Function {
                    functions.insert(FuncId(self.closure_shape(value).function));
                }
                pending.extend(contents(self, value));
            }
        }
        functions.into_iter().collect()
    }

    fn overloading_kinds(&self) -> Kinds {
        Kinds::FOREIGN.when(self.has_made_foreign_values()) | Kinds::SET.when(self.has_made_sets())
    }
}

/// The values that an object holds.
fn contents(context: &Context, object: Value) -> Vec<Value> {
    match object.tag() {
        Tag::List | Tag::Tuple | Tag::Set => context.read_list(object).unwrap_or_default(),
        Tag::Dict | Tag::Object => {
            context.read_dict(object).into_iter().flatten().flat_map(<[Value; 2]>::from).collect()
        }
        Tag::Cell => vec![context.cell_get(object)],
        Tag::Function => (0..context.closure_shape(object).captures.len() as u32)
            .map(|index| context.capture(object, index))
            .collect(),
        _ => Vec::new(),
    }
}
