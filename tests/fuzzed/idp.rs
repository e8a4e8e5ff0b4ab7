//! A knowledge base. After a zero byte comes a text that is tried as a literal and as a query.

use certes::{Format, KnowledgeBase, Stage};

/// Whether it was accepted.
pub fn read(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let (text, argument) = text.split_once('\0').unwrap_or((&text, ""));
    // That would read whichever file the fuzzer happens to spell.
    if text.contains("include") {
        return false;
    }
    let loader = KnowledgeBase::loader().text("fuzzed.idp", text);
    if let Err(error) = loader.check() {
        assert!(error.to_string().contains("fuzzed.idp"), "an error without a place: {error}");
        return false;
    }
    if !argument.is_empty() {
        return loader.clone().assert(argument).load().is_ok() | loader.query(argument).load().is_ok();
    }
    loader.load().and_then(|base| base.rules(Stage::Plan, Format::Text)).is_ok()
}
