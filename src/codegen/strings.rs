//! Machine code that reads strings. Each operation is inline for ASCII text, short or long.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, InstBuilder, Value};

use super::function::Translator;
use super::symbols::Callee;
use crate::ir::{Prim, Tag};
use crate::lir::{Inst, Op};
use crate::runtime::abi::layout::{header, string};

/// The top bits of a short string's seven bytes.
const SHORT_NON_ASCII: i64 = 0x8080_8080_8080_8000_u64 as i64;

impl Translator<'_, '_> {
    pub fn string_operation(&mut self, inst: &Inst) -> Value {
        let operands = self.flattened(&inst.args);
        let word = operands[0];
        let index = operands.get(1).copied();
        let counts_characters = matches!(inst.op, Op::StringLength | Op::Character);
        let short = self.new_block(&[]);
        let long = self.new_block(&[]);
        let done = self.new_block(&[I64]);
        let non_ascii = counts_characters.then(|| self.new_cold_block());
        let is_short = self.builder.ins().band_imm_u(word, 1);
        self.builder.ins().brif(is_short, short, &[], long, &[]);

        for (block, is_short) in [(long, false), (short, true)] {
            self.builder.switch_to_block(block);
            if let Some(non_ascii) = non_ascii {
                self.leave_unless_ascii(word, is_short, non_ascii);
            }
            let mut result = if is_short { self.read_short(word, index) } else { self.read_long(word, index) };
            if inst.op == Op::Character {
                let shifted = self.builder.ins().ishl_imm_u(result, 56);
                result = self.builder.ins().bor_imm_u(shifted, 1 << 1 | 1);
            }
            self.jump(done, &[result]);
        }
        if let Some(non_ascii) = non_ascii {
            self.builder.switch_to_block(non_ascii);
            let mut words = vec![self.int(Tag::Str as i64), word];
            words.extend(index.into_iter().flat_map(|index| [self.int(Tag::Int as i64), index]));
            self.call_preserving(Callee::Prim(if index.is_some() { Prim::GetIndex } else { Prim::Len }), &words);
            let result = self.preserved_result()[1];
            self.jump(done, &[result]);
        }
        self.builder.switch_to_block(done);
        self.builder.block_params(done)[0]
    }

    fn leave_unless_ascii(&mut self, word: Value, is_short: bool, target: clif::Block) {
        let (bits, mask) = if is_short {
            (word, SHORT_NON_ASCII)
        } else {
            (self.load_unsigned(2, word, header::DETAIL), string::ASCII.into())
        };
        let masked = self.builder.ins().band_imm_s(bits, mask);
        self.leave_if(masked, is_short, target);
    }

    /// The byte at an offset, or without one the number of bytes.
    fn read_short(&mut self, word: Value, offset: Option<Value>) -> Value {
        let Some(offset) = offset else {
            let low_byte = self.builder.ins().band_imm_u(word, 0xff);
            return self.builder.ins().ushr_imm_u(low_byte, 1);
        };
        let bits = self.builder.ins().ishl_imm_u(offset, 3);
        let on_top = self.builder.ins().ishl(word, bits);
        self.builder.ins().ushr_imm_u(on_top, 56)
    }

    fn read_long(&mut self, object: Value, offset: Option<Value>) -> Value {
        let Some(offset) = offset else { return self.load(I64, object, string::BYTE_LENGTH) };
        let bytes = self.load(I64, object, string::DATA);
        let address = self.builder.ins().iadd(bytes, offset);
        self.load_unsigned(1, address, 0)
    }
}
