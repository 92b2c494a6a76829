//! The fast paths for strings.
//!
//! A string of up to seven bytes is always *short*: it is not an object, but a word with those bytes at the top and
//! `length << 1 | 1` in the low byte. So `"A"` is `0x4100_0000_0000_0003`, and a character never allocates.

use super::hints::Hint;
use super::{HAS_LENGTH, INDEXABLE};
use crate::infer::types::{Kinds, Type};
use crate::ir::Prim;
use crate::ir::range::Range;
use crate::lir::{Comparison, Field, Format, IntOp, Op, Region, Repr, ValueId};
use crate::runtime::abi::layout::string;
use crate::specialize::emitter::{Emitter, Typed, boolean};
use crate::specialize::layouts::placement_word;
use crate::specialize::primitives::PrimCall;

const CHARACTER: Type = Type::of(Kinds::SHORT_STR);
const SHORT_BIT: i64 = 1;
/// The low byte of a short string of one byte.
const ONE_BYTE: i64 = 1 << 1 | SHORT_BIT;
const FIRST_BYTE_SHIFT: i64 = 56;
const WORD_SIZE: i64 = 8;
const ASCII_END: i64 = 0x80;
const LONG_BYTE_LENGTH: Field = Field { offset: string::BYTE_LENGTH, format: Format::INT, region: Region::IMMUTABLE };

/// Leaves to the runtime only two different objects of one length, over two words.
pub fn equality(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let [a, b] = emitter.guard_strings(call)?;
    let join = emitter.new_join(Type::BOOL);

    // A short string equals only the same word.
    let is_same = emitter.compare(Comparison::Equal, a.value, b.value);
    for text in [a, b].into_iter().filter(|text| text.ty.may_be(Kinds::SHORT_STR)) {
        let is_short = emitter.is_short(text);
        emitter.jump_if(is_short, join, |_| boolean(is_same));
    }
    emitter.jump_if(is_same, join, |emitter| boolean(emitter.bool(true)));

    let [a_length, b_length] = [a, b].map(|text| emitter.load(LONG_BYTE_LENGTH, text.value));
    let is_as_long = emitter.compare(Comparison::Equal, a_length, b_length);
    let differs = emitter.not(is_as_long);
    emitter.jump_if(differs, join, |emitter| boolean(emitter.bool(false)));

    // A text of 8 to 16 bytes is covered by its first word and its last, which may overlap.
    let fits_two_words = emitter.compare_with(Comparison::Less, a_length, 2 * WORD_SIZE + 1);
    emitter.guard(fits_two_words)?;
    let [a_bytes, b_bytes] = [a, b].map(|text| emitter.load(placement_word(string::DATA), text.value));
    let offsets = [emitter.int(0), emitter.integer_with(IntOp::Sub, a_length, WORD_SIZE)];
    let [first_difference, last_difference] = offsets.map(|offset| {
        let [a_word, b_word] = [a_bytes, b_bytes].map(|bytes| emitter.load_at(placement_word(0), bytes, offset));
        emitter.integer(IntOp::Xor, a_word, b_word)
    });
    let difference = emitter.integer(IntOp::Or, first_difference, last_difference);
    let is_equal = emitter.compare_with(Comparison::Equal, difference, 0);
    Some(emitter.finish_join(join, boolean(is_equal)))
}

/// Two short strings are in the order of their words, as unsigned numbers.
pub fn order(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let texts = emitter.guard_strings(call)?;
    for text in texts {
        let is_short = emitter.is_short(text);
        emitter.guard(is_short)?;
    }
    Some(boolean(emitter.comparison(call.prim, texts.map(|text| text.value), Comparison::Below)))
}

/// `Len` counts characters, and `ByteLen` and `IterEnd` bytes.
pub fn length(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let (op, valid) =
        if call.prim == Prim::Len { (Op::StringLength, HAS_LENGTH) } else { (Op::ByteLength, Kinds::ALL) };
    let text = emitter.guard_or_require(call, call.args[0], Kinds::STR, valid)?;
    Some(emitter.emit_typed(op, &[text.value], Type::int(Range::LENGTH)))
}

/// `GetIndex`.
pub fn character(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    // A character is no number, and is seldom indexed in its turn.
    let is_unlikely = call.args[0].ty.kinds == Kinds::ALL && emitter.result_hint != Hint::None;
    if is_unlikely || !call.args[1].ty.may_be(Kinds::INT) {
        return None;
    }
    let text = emitter.guard_or_require(call, call.args[0], Kinds::STR, INDEXABLE)?.value;
    let index = emitter.require_kind(call, call.args[1], Kinds::INT)?.value;
    let length = emitter.emit_typed(Op::StringLength, &[text], Type::int(Range::LENGTH)).value;
    let is_inside = emitter.compare(Comparison::Below, index, length);
    emitter.require(call, is_inside);
    Some(emitter.emit_typed(Op::Character, &[text, index], CHARACTER))
}

/// `IterItem`, `IterKey`, `IterValue` and `IterStep`, at an ASCII character. A position is a byte's offset.
pub fn iterate(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    // What may be anything is seldom a string, and the code for one is long.
    if call.args[0].ty.kinds == Kinds::ALL {
        return None;
    }
    let text = emitter.guard_kind(call.args[0], Kinds::STR)?.value;
    // The key is the loop's own count of characters.
    if call.prim == Prim::IterKey {
        return Some(emitter.narrow(call.args[2], Kinds::INT));
    }
    let position = emitter.narrow(call.args[1], Kinds::INT).value;
    let byte = emitter.emit_typed(Op::StringByte, &[text, position], Type::int(Range::new(0, u8::MAX.into()))).value;
    emitter.guard_ascii(byte)?;
    if call.prim != Prim::IterStep {
        return Some(emitter.ascii_character(byte));
    }
    let one = emitter.int(1);
    Some(emitter.emit_typed(Op::Integer(IntOp::Add), &[position, one], call.ty))
}

/// `Ord` of a string of one byte, which must be ASCII.
pub fn code_of(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let text = emitter.require_kind(call, call.args[0], Kinds::STR)?.value;
    let bits = emitter.emit(Op::WordBits, &[text], Repr::Int);
    let low_byte = emitter.integer_with(IntOp::And, bits, 0xff);
    let is_one_byte = emitter.compare_with(Comparison::Equal, low_byte, ONE_BYTE);
    emitter.guard(is_one_byte)?;
    let shift = emitter.int(FIRST_BYTE_SHIFT);
    Some(emitter.emit_typed(Op::Integer(IntOp::UnsignedShr), &[bits, shift], Type::int(Range::new(0, ASCII_END - 1))))
}

/// `Chr` of an ASCII code.
pub fn of_code(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let code = emitter.require_kind(call, call.args[0], Kinds::INT)?.value;
    emitter.guard_ascii(code)?;
    Some(emitter.ascii_character(code))
}

/// `ToStr` of what is proved to be a string.
pub fn itself(_: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let operand = call.args[0];
    operand.ty.is(Kinds::STR).then_some(operand)
}

impl Emitter<'_, '_> {
    fn is_short(&mut self, text: Typed) -> ValueId {
        if !text.ty.may_be(Kinds::LONG_STR) {
            return self.bool(true);
        }
        let bits = self.emit(Op::WordBits, &[text.value], Repr::Int);
        self.has_any_bit(bits, SHORT_BIT)
    }

    fn guard_strings(&mut self, call: &PrimCall) -> Option<[Typed; 2]> {
        let [a, b] = *call.args else { return None };
        if !a.ty.may_be(Kinds::STR) || !b.ty.may_be(Kinds::STR) {
            return None;
        }
        Some([self.guard_kind(a, Kinds::STR)?, self.guard_kind(b, Kinds::STR)?])
    }

    fn guard_ascii(&mut self, code: ValueId) -> Option<()> {
        let is_ascii = self.compare_with(Comparison::Below, code, ASCII_END);
        self.guard(is_ascii)
    }

    fn ascii_character(&mut self, code: ValueId) -> Typed {
        let shifted = self.integer_with(IntOp::Shl, code, FIRST_BYTE_SHIFT);
        let bits = self.integer_with(IntOp::Or, shifted, ONE_BYTE);
        self.emit_typed(Op::WordOfBits, &[bits], CHARACTER)
    }
}
