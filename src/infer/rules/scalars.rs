//! The rules that need nothing of the heap: arithmetic, comparisons and lengths.
//!
//! Their main work is to carry ranges along, with which later stages remove checks for overflow and bounds.

use crate::infer::types::{Kinds, Type};
use crate::ir::Prim;
use crate::ir::range::Range;

/// None if the primitive has no rule here.
pub fn rule(prim: Prim, args: &[Type]) -> Option<Type> {
    let first = *args.first()?;
    Some(match prim {
        // `Add` is in `containers.rs`, because it also joins lists. An overflow raises, and so adds no values.
        Prim::Sub => arithmetic(args, |a, b| a.sub(b).range),
        Prim::Mul => arithmetic(args, |a, b| a.mul(b).range),
        Prim::Div => arithmetic(args, Range::div),
        Prim::Rem => arithmetic(args, Range::rem),
        Prim::Pow => {
            let may_be_fraction = all_may_be(args, Kinds::INT) && args[1].range.low < 0;
            arithmetic(args, |_, _| Range::FULL).or(Kinds::FLOAT.when(may_be_fraction))
        }
        Prim::Neg => unary_arithmetic(first, Range::negated),
        Prim::Abs => unary_arithmetic(first, Range::abs),
        Prim::Opposite => unary_arithmetic(first, Range::negated).or(Kinds::BOOL.when(first.may_be(Kinds::BOOL))),
        // An integer comes through unchanged, and so keeps its range.
        Prim::ToInt | Prim::Floor | Prim::Ceil | Prim::Round if first.is(Kinds::INT) => first,

        Prim::BitAnd => on_integers(args, Range::bit_and),
        Prim::BitOr | Prim::BitXor => on_integers(args, Range::bit_or),
        Prim::Shl => on_integers(args, Range::shl),
        Prim::Shr => on_integers(args, Range::shr),
        Prim::WrappingAdd => on_integers(args, |a, b| a.add(b).wrapping()),
        Prim::WrappingMul => on_integers(args, |a, b| a.mul(b).wrapping()),
        Prim::SaturatingAdd => on_integers(args, |a, b| a.add(b).range),

        Prim::Not => Type::bool(first.may_be(Kinds::FALSY), first.may_be(!Kinds::FALSY)),
        Prim::Same | Prim::SameCount if are_one_integer(first, args[1]) => Type::of(Kinds::TRUE),
        Prim::SameCount => {
            Type::bool(first.may_be(Kinds::INT) && !first.range.intersection(args[1].range).is_empty(), true)
        }
        Prim::Eq | Prim::Same => Type::bool(may_be_equal(first, args[1]), true),
        Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge => {
            let may_be_ordered =
                [Kinds::NUMBER, Kinds::STR, Kinds::LIST, Kinds::TUPLE].iter().any(|&kinds| all_may_be(args, kinds));
            Type::BOOL.when(may_be_ordered)
        }

        Prim::Len => length_of(first),
        Prim::IterStart => Type::INT.when(first.may_be(Kinds::LIST | Kinds::TUPLE | Kinds::STR | Kinds::KEYED)),
        Prim::ByteLen | Prim::IterSeek | Prim::IterEnd | Prim::IterStep => Type::int(Range::LENGTH),
        Prim::Find | Prim::FindFrom | Prim::FindLast => Type::int(Range::new(-1, Range::LENGTH.high)),
        Prim::Ord => Type::int(Range::new(0, char::MAX as i64)),
        Prim::Chr => Type::of(Kinds::SHORT_STR),
        _ => return None,
    })
}

pub fn all_may_be(args: &[Type], kinds: Kinds) -> bool {
    args.iter().all(|arg| arg.may_be(kinds))
}

/// The result is an integer for two integers, and a float for any other two numbers.
pub fn arithmetic(args: &[Type], operation: fn(Range, Range) -> Range) -> Type {
    let may_be_float = all_may_be(args, Kinds::NUMBER) && args.iter().any(|arg| arg.may_be(Kinds::FLOAT));
    on_integers(args, operation).or(Kinds::FLOAT.when(may_be_float))
}

fn on_integers(args: &[Type], operation: fn(Range, Range) -> Range) -> Type {
    if all_may_be(args, Kinds::INT) { Type::int(operation(args[0].range, args[1].range)) } else { Type::NEVER }
}

fn unary_arithmetic(arg: Type, operation: fn(Range) -> Range) -> Type {
    let integers = if arg.may_be(Kinds::INT) { Type::int(operation(arg.range)) } else { Type::NEVER };
    integers.or(arg.kinds & Kinds::FLOAT)
}

fn are_one_integer(a: Type, b: Type) -> bool {
    a.only_integer().is_some() && a.only_integer() == b.only_integer()
}

/// Values with different tags are unequal, but for an integer and a float.
fn may_be_equal(a: Type, b: Type) -> bool {
    let share_a_tag = a.may_be(Kinds::of_tags(b.kinds.tags()));
    share_a_tag || all_may_be(&[a, b], Kinds::NUMBER)
}

fn length_of(subject: Type) -> Type {
    let has_length = subject.may_be(Kinds::LIST | Kinds::TUPLE | Kinds::STR | Kinds::KEYED | Kinds::FUNCTION);
    let length = Type::int(Range::LENGTH).when(has_length);
    // The length of a number or a boolean is the value itself.
    let itself = subject.only(Kinds::NUMBER | Kinds::BOOL);
    Type { range: length.range.union(itself.range), ..length.or(itself.kinds) }
}
