//! The fast paths for strings.

use super::emitter::{Emitter, Typed, boolean};
use super::layouts::placement;
use super::lists::{INDEXED, MEASURED};
use super::primitives::PrimCall;
use super::uses::Use;
use crate::infer::types::{Kinds, Type};
use crate::ir::Prim;
use crate::ir::range::Range;
use crate::lir::{Comparison, Field, Format, IntOp, Op, Region, Repr, ValueId};
use crate::runtime::abi::layout::string;

const CHARACTER: Type = Type::of(Kinds::SHORT_STR);
/// The low byte of a short string of one byte, and how far up its byte is.
const ONE_BYTE: i64 = 1 << 1 | 1;
const FIRST_BYTE_SHIFT: i64 = 56;
const WORD: i64 = 8;
const ASCII_END: i64 = 0x80;
const LONG_BYTE_LENGTH: Field = Field { offset: string::BYTE_LENGTH, format: Format::INT, region: Region::IMMUTABLE };

impl Emitter<'_, '_> {
    fn is_short(&mut self, text: Typed) -> ValueId {
        if !text.ty.may_be(Kinds::LONG_STR) {
            return self.bool(true);
        }
        let bits = self.emit(Op::WordBits, &[text.value], Repr::Int);
        self.has_any_bit(bits, 1)
    }

    fn expect_strings(&mut self, call: &PrimCall) -> Option<[Typed; 2]> {
        let [a, b] = *call.args else { return None };
        if !a.ty.may_be(Kinds::STR) || !b.ty.may_be(Kinds::STR) {
            return None;
        }
        Some([self.expect_kind(a, Kinds::STR)?, self.expect_kind(b, Kinds::STR)?])
    }

    fn expect_ascii(&mut self, code: ValueId) -> Option<()> {
        let is_ascii = self.compare_with(Comparison::Below, code, ASCII_END);
        self.expect(is_ascii)
    }

    fn ascii_character(&mut self, code: ValueId) -> Typed {
        let shifted = self.integer_with(IntOp::Shl, code, FIRST_BYTE_SHIFT);
        let bits = self.integer_with(IntOp::Or, shifted, ONE_BYTE);
        self.emit_typed(Op::WordOfBits, &[bits], CHARACTER)
    }
}

/// Two strings that are the same word are equal. A short one equals nothing else, nor one of another length.
pub fn equality(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let [a, b] = emitter.expect_strings(call)?;
    let join = emitter.new_join(Type::BOOL);
    let is_same = emitter.compare(Comparison::Equal, a.value, b.value);
    for text in [a, b].into_iter().filter(|text| text.ty.may_be(Kinds::SHORT_STR)) {
        let is_short = emitter.is_short(text);
        emitter.when(is_short, join, |_| boolean(is_same));
    }
    emitter.when(is_same, join, |emitter| boolean(emitter.bool(true)));
    let [a_length, b_length] = [a, b].map(|text| emitter.load(LONG_BYTE_LENGTH, text.value));
    let is_as_long = emitter.compare(Comparison::Equal, a_length, b_length);
    let differs = emitter.not(is_as_long);
    emitter.when(differs, join, |emitter| boolean(emitter.bool(false)));

    // Up to two words of text are its first and its last eight bytes.
    let is_two_words = emitter.compare_with(Comparison::Less, a_length, 2 * WORD + 1);
    emitter.expect(is_two_words)?;
    let [a_bytes, b_bytes] = [a, b].map(|text| emitter.load(placement(string::DATA), text.value));
    let offsets = [emitter.int(0), emitter.integer_with(IntOp::Sub, a_length, WORD)];
    let [first, last] = offsets.map(|offset| {
        let [a_word, b_word] = [a_bytes, b_bytes].map(|bytes| emitter.load_at(placement(0), &[bytes, offset]));
        emitter.integer(IntOp::Xor, a_word, b_word)
    });
    let difference = emitter.integer(IntOp::Or, first, last);
    let is_equal = emitter.compare_with(Comparison::Equal, difference, 0);
    emitter.leave_for(join, boolean(is_equal));
    Some(emitter.enter(join))
}

pub fn order(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let texts = emitter.expect_strings(call)?;
    for text in texts {
        let is_short = emitter.is_short(text);
        emitter.expect(is_short)?;
    }
    Some(boolean(emitter.ordered(call.prim, texts.map(|text| text.value), Comparison::Below)))
}

pub fn length(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let (op, accepts) =
        if call.prim == Prim::Len { (Op::StringLength, MEASURED) } else { (Op::ByteLength, Kinds::ALL) };
    let text = emitter.choose_kind(call, call.args[0], Kinds::STR, accepts)?;
    Some(emitter.emit_typed(op, &[text.value], Type::int(Range::LENGTH)))
}

pub fn character(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    call.args[1].ty.may_be(Kinds::INT).then_some(())?;
    // A character is no number, and is seldom indexed in its turn.
    if call.args[0].ty.kinds == Kinds::ALL && emitter.result_use != Use::Other {
        return None;
    }
    let text = emitter.choose_kind(call, call.args[0], Kinds::STR, INDEXED)?.value;
    let index = emitter.require_kind(call, call.args[1], Kinds::INT)?.value;
    let length = emitter.emit_typed(Op::StringLength, &[text], Type::int(Range::LENGTH)).value;
    let is_inside = emitter.compare(Comparison::Below, index, length);
    emitter.require(call, is_inside);
    Some(emitter.emit_typed(Op::Character, &[text, index], CHARACTER))
}

pub fn walk(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    // What may be anything is seldom a string, and the code for one is long.
    (call.args[0].ty.kinds != Kinds::ALL).then_some(())?;
    let text = emitter.expect_kind(call.args[0], Kinds::STR)?.value;
    if call.prim == Prim::IterKey {
        return Some(emitter.narrow(call.args[2], Kinds::INT));
    }
    let position = emitter.narrow(call.args[1], Kinds::INT).value;
    let byte = emitter.emit_typed(Op::StringByte, &[text, position], Type::int(Range::new(0, u8::MAX.into()))).value;
    emitter.expect_ascii(byte)?;
    if call.prim != Prim::IterStep {
        return Some(emitter.ascii_character(byte));
    }
    let one = emitter.int(1);
    Some(emitter.emit_typed(Op::Integer(IntOp::Add), &[position, one], call.ty))
}

pub fn code_of(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let text = emitter.require_kind(call, call.args[0], Kinds::STR)?.value;
    let bits = emitter.emit(Op::WordBits, &[text], Repr::Int);
    let low_byte = emitter.integer_with(IntOp::And, bits, 0xff);
    let is_one_byte = emitter.compare_with(Comparison::Equal, low_byte, ONE_BYTE);
    emitter.expect(is_one_byte)?;
    let shift = emitter.int(FIRST_BYTE_SHIFT);
    Some(emitter.emit_typed(Op::Integer(IntOp::UnsignedShr), &[bits, shift], Type::int(Range::new(0, ASCII_END - 1))))
}

pub fn of_code(emitter: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    let code = emitter.require_kind(call, call.args[0], Kinds::INT)?.value;
    emitter.expect_ascii(code)?;
    Some(emitter.ascii_character(code))
}

pub fn itself(_: &mut Emitter, call: &PrimCall) -> Option<Typed> {
    Some(call.args[0]).filter(|text| text.ty.is(Kinds::STR))
}
