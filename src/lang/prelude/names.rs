//! What a name in a prelude means if it is no variable.

use rustc_hash::FxHashMap;

use super::PreludeFunction;
use crate::ir::{Op, Prim, Tags};
use crate::lang::numb::{Dialect, Surroundings, builtins};

const TYPE_TESTS: [(&str, Tags); 13] = [
    ("IsNull", Tags::NULL),
    ("IsBoolean", Tags::BOOL),
    ("IsInteger", Tags::INT),
    ("IsFloat", Tags::FLOAT),
    ("IsNumber", Tags::NUMBER),
    ("IsString", Tags::STR),
    ("IsList", Tags::LIST),
    ("IsTuple", Tags::TUPLE),
    ("IsDict", Tags::DICT),
    ("IsSet", Tags::SET),
    ("IsSequence", Tags::SEQUENCE),
    ("IsObject", Tags::OBJECT),
    ("IsFunction", Tags::FUNCTION),
];

/// The primitive or type test of this name, and its number of operands.
pub fn intrinsic(name: &str) -> Option<(Op, usize)> {
    let prim = Prim::ALL.iter().find(|prim| prim.name() == name).map(|&prim| (Op::Prim(prim), prim.arity()));
    prim.or_else(|| TYPE_TESTS.iter().find(|(test, _)| *test == name).map(|&(_, tags)| (Op::Is(tags), 1)))
}

/// What the functions of one source can name.
pub struct Names<'a>(pub(super) &'a FxHashMap<&'static str, PreludeFunction>);

impl Surroundings for Names<'_> {
    fn is_builtin(&self, name: &str) -> bool {
        self.0.contains_key(name) || intrinsic(name).is_some() || builtins::find(Dialect::Numb, name).is_some()
    }

    fn is_inherited(&self, _: &str) -> bool {
        false
    }

    fn names(&self) -> Vec<&str> {
        self.0.keys().copied().chain(Prim::ALL.iter().map(|prim| prim.name())).collect()
    }
}
