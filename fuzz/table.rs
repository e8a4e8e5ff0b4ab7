#![no_main]

#[path = "../tests/fuzzed/table.rs"]
mod target;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    target::read(bytes);
});
