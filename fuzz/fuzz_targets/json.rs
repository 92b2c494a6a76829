//! `parse_json`, and the way back through `to_json`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| numb::fuzzing::parse_json(input));
