#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| sicp2mqtt::fuzz::wire(bytes));
