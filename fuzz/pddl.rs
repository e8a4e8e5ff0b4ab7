#![no_main]

#[path = "../tests/fuzzed/pddl.rs"]
mod target;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    target::read(bytes);
});
