//! Fldw, from source to verified IR, and the lines that its programs read.

#![no_main]

use numb::{Language, fuzzing};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    fuzzing::compile(Language::Fldw, input);
    fuzzing::read_input_values(input);
});
