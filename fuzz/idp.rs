#![no_main]

#[path = "../tests/fuzzed/idp.rs"]
mod target;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    target::read(bytes);
});
