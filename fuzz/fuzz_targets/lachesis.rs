//! Lachesis, from source to verified IR, and the reader that its programs use while they run.

#![no_main]

use numb::{Language, fuzzing};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    fuzzing::compile(Language::Lachesis, input);
    fuzzing::scan_expressions(input);
});
