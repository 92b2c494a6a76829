//! The types that inference assigns to values.
//!
//! A [`Type`] is a set of values. It says which *kinds* they may be of, and for some kinds says more: a range for the
//! integers, a class for the lists and one for the dicts, and a set of closures for the functions. So "an integer
//! from 0 to 9, or null" is one type. Classes and sets are only ids here: the [heap](super::heap) holds their contents.

use std::ops::{BitAnd, BitOr, Not};

use crate::ir::entity::entity;
use crate::ir::range::Range;
use crate::ir::{Tag, Tags};
use crate::runtime::abi::value::SHORT_STRING_MAX;

entity!(ClassId, "class");
entity!(ClosureId, "closure");
entity!(ClosureSetId, "set");

impl ClassId {
    /// The lists, dicts and cells that code which inference cannot see may have made or changed.
    pub const UNKNOWN: ClassId = ClassId(0);
}

impl ClosureSetId {
    /// Any function that has escaped.
    pub const UNKNOWN: ClosureSetId = ClosureSetId(0);
}

/// A set of tags, with booleans and strings divided further. Telling `true` from `false` decides branches, and telling
/// strings apart by how they are stored makes comparing them cheaper.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kinds(u32);

impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    pub const NULL: Kinds = Kinds(1);
    pub const FALSE: Kinds = Kinds(1 << 1);
    pub const TRUE: Kinds = Kinds(1 << 2);
    pub const INT: Kinds = Kinds(1 << 3);
    pub const FLOAT: Kinds = Kinds(1 << 4);
    /// A string that fits in the value's own word.
    pub const SHORT_STR: Kinds = Kinds(1 << 5);
    /// A long string of the program's text. Two of them are equal only if they are the same.
    pub const LITERAL_STR: Kinds = Kinds(1 << 6);
    /// A long string made at run time.
    pub const BUILT_STR: Kinds = Kinds(1 << 7);
    pub const LIST: Kinds = Kinds(1 << 8);
    pub const DICT: Kinds = Kinds(1 << 9);
    pub const FUNCTION: Kinds = Kinds(1 << 10);
    /// The box of a variable that closures share. A script never sees one as a value.
    pub const CELL: Kinds = Kinds(1 << 11);
    /// A value of a type that the library defines, such as `big`.
    pub const FOREIGN: Kinds = Kinds(1 << 12);
    pub const TUPLE: Kinds = Kinds(1 << 13);
    /// An object of a class that the script declares.
    pub const OBJECT: Kinds = Kinds(1 << 14);
    pub const SET: Kinds = Kinds(1 << 15);
    pub const ALL: Kinds = Kinds((1 << 16) - 1);

    pub const BOOL: Kinds = Kinds(Kinds::FALSE.0 | Kinds::TRUE.0);
    pub const FALSY: Kinds = Kinds(Kinds::NULL.0 | Kinds::FALSE.0);
    pub const NUMBER: Kinds = Kinds(Kinds::INT.0 | Kinds::FLOAT.0);
    pub const LONG_STR: Kinds = Kinds(Kinds::LITERAL_STR.0 | Kinds::BUILT_STR.0);
    pub const STR: Kinds = Kinds(Kinds::SHORT_STR.0 | Kinds::LONG_STR.0);
    pub const WITH_FIELDS: Kinds = Kinds::of_tags(Tags::WITH_FIELDS);
    /// The kinds whose class is [`Type::dict`].
    pub const RECORD: Kinds = Kinds(Kinds::DICT.0 | Kinds::TUPLE.0 | Kinds::OBJECT.0 | Kinds::SET.0);
    /// Those that may be tables.
    pub const KEYED: Kinds = Kinds(Kinds::DICT.0 | Kinds::SET.0);

    const BY_TAG: [(Tag, Kinds); 13] = [
        (Tag::Int, Kinds::INT),
        (Tag::Float, Kinds::FLOAT),
        (Tag::Bool, Kinds::BOOL),
        (Tag::Str, Kinds::STR),
        (Tag::List, Kinds::LIST),
        (Tag::Tuple, Kinds::TUPLE),
        (Tag::Dict, Kinds::DICT),
        (Tag::Set, Kinds::SET),
        (Tag::Object, Kinds::OBJECT),
        (Tag::Function, Kinds::FUNCTION),
        (Tag::Foreign, Kinds::FOREIGN),
        (Tag::Cell, Kinds::CELL),
        (Tag::Null, Kinds::NULL),
    ];

    pub const fn of_tags(tags: Tags) -> Kinds {
        let mut kinds = 0;
        let mut index = 0;
        while index < Kinds::BY_TAG.len() {
            if tags.has(Kinds::BY_TAG[index].0) {
                kinds |= Kinds::BY_TAG[index].1.0;
            }
            index += 1;
        }
        Kinds(kinds)
    }

    pub fn each_tag(self) -> impl Iterator<Item = Tag> {
        Kinds::BY_TAG.into_iter().filter(move |&(_, kinds)| self.intersects(kinds)).map(|(tag, _)| tag)
    }

    pub fn tags(self) -> Tags {
        self.each_tag().fold(Tags::default(), |tags, tag| tags.or(Tags::of(tag)))
    }

    /// The tag, if there is exactly one.
    pub fn only_tag(self) -> Option<Tag> {
        let mut tags = self.each_tag();
        tags.next().filter(|_| tags.next().is_none())
    }

    pub fn intersects(self, other: Kinds) -> bool {
        self & other != Kinds::NONE
    }

    pub fn is_within(self, other: Kinds) -> bool {
        !self.intersects(!other)
    }

    /// These kinds if `condition` holds, else none.
    pub fn when(self, condition: bool) -> Kinds {
        if condition { self } else { Kinds::NONE }
    }
}

impl BitOr for Kinds {
    type Output = Kinds;

    fn bitor(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }
}

impl BitAnd for Kinds {
    type Output = Kinds;

    fn bitand(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }
}

impl Not for Kinds {
    type Output = Kinds;

    fn not(self) -> Kinds {
        Kinds(!self.0 & Kinds::ALL.0)
    }
}

/// A set of values. Each field after `kinds` means something only if the type has that kind.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Type {
    pub kinds: Kinds,
    /// Of its integers. Empty if it has none.
    pub range: Range,
    /// The class of its lists, or of its cells.
    pub list: ClassId,
    /// The class of its dicts, sets, tuples and objects.
    pub dict: ClassId,
    pub functions: ClosureSetId,
}

impl Type {
    /// No value: that of code which never runs or never returns.
    pub const NEVER: Type = Type::of(Kinds::NONE);
    /// Every value. Whatever is joined with it escapes.
    pub const ANY: Type = Type::of(Kinds::ALL);
    pub const NULL: Type = Type::of(Kinds::NULL);
    pub const BOOL: Type = Type::of(Kinds::BOOL);
    pub const INT: Type = Type::of(Kinds::INT);
    pub const FLOAT: Type = Type::of(Kinds::FLOAT);
    pub const STR: Type = Type::of(Kinds::STR);

    /// Every value of these kinds. Its containers and functions are unknown.
    pub const fn of(kinds: Kinds) -> Type {
        let range = if kinds.0 & Kinds::INT.0 != 0 { Range::FULL } else { Range::EMPTY };
        Type { kinds, range, list: ClassId::UNKNOWN, dict: ClassId::UNKNOWN, functions: ClosureSetId::UNKNOWN }
    }

    pub fn int(range: Range) -> Type {
        Type { range, ..Type::INT }
    }

    pub fn bool(may_be_true: bool, may_be_false: bool) -> Type {
        Type::of(Kinds::TRUE.when(may_be_true) | Kinds::FALSE.when(may_be_false))
    }

    pub fn literal(text: &str) -> Type {
        Type::of(if text.len() <= SHORT_STRING_MAX { Kinds::SHORT_STR } else { Kinds::LITERAL_STR })
    }

    pub fn list(class: ClassId) -> Type {
        Type { list: class, ..Type::of(Kinds::LIST) }
    }

    pub fn cell(class: ClassId) -> Type {
        Type { list: class, ..Type::of(Kinds::CELL) }
    }

    pub fn dict(class: ClassId) -> Type {
        Type { dict: class, ..Type::of(Kinds::DICT) }
    }

    pub fn record(tag: Tag, class: ClassId) -> Type {
        Type { dict: class, ..Type::of(Kinds::of_tags(Tags::of(tag))) }
    }

    pub fn function(functions: ClosureSetId) -> Type {
        Type { functions, ..Type::of(Kinds::FUNCTION) }
    }

    /// Whether it is known which kind of number it is.
    pub fn is_plain_number(self) -> bool {
        self.is(Kinds::INT) || self.is(Kinds::FLOAT)
    }

    /// Its one value, if that is an integer.
    pub fn only_integer(self) -> Option<i64> {
        self.range.constant().filter(|_| self.kinds == Kinds::INT)
    }

    pub fn is_never(self) -> bool {
        self.kinds == Kinds::NONE
    }

    /// Whether some of its values have one of these kinds.
    pub fn may_be(self, kinds: Kinds) -> bool {
        self.kinds.intersects(kinds)
    }

    /// Whether all of its values have one of these kinds. That always holds for [`Type::NEVER`].
    pub fn is(self, kinds: Kinds) -> bool {
        self.kinds.is_within(kinds)
    }

    /// Those of its values that have one of these kinds.
    pub fn only(self, kinds: Kinds) -> Type {
        let range = if kinds.intersects(Kinds::INT) { self.range } else { Range::EMPTY };
        Type { kinds: self.kinds & kinds, range, ..self }
    }

    /// This type if `condition` holds, else no values.
    pub fn when(self, condition: bool) -> Type {
        if condition { self } else { Type::NEVER }
    }

    /// Adds all values of kinds that have no class and no range.
    pub fn or(self, kinds: Kinds) -> Type {
        Type { kinds: self.kinds | kinds, ..self }
    }
}
