#![no_main]
libfuzzer_sys::fuzz_target!(|input: &[u8]| protosniff_oracles::transports::iso_tp(input));
