//! Ve, from source to verified IR.

#![no_main]

use numb::{Language, fuzzing};

libfuzzer_sys::fuzz_target!(|input: &[u8]| fuzzing::compile(Language::Ve, input));
