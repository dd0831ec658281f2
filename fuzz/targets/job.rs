#![no_main]
libfuzzer_sys::fuzz_target!(|input: &[u8]| protosniff_oracles::job::check(input));
