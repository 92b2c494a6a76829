//! Format specifications, and laying values out by them.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| numb::fuzzing::format(input));
