//! A DIMACS file.

use certes::KnowledgeBase;

/// Whether it was accepted.
pub fn read(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    // Millions of variables are legal, and only slow.
    if text.split(|c: char| !c.is_ascii_digit()).any(|digits| matches!(digits.parse(), Ok(10_000..=20_000_000))) {
        return false;
    }
    let loaded = KnowledgeBase::loader().text("fuzzed.cnf", text).load();
    loaded.inspect_err(|error| assert!(error.to_string().contains("fuzzed.cnf"), "no place: {error}")).is_ok()
}
