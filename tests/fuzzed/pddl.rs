//! A PDDL domain, a zero byte and a problem.

use std::time::Duration;

use certes::{KnowledgeBase, Options, Planning};

/// Whether they were accepted. If so, the knowledge base that stands for them must load.
pub fn read(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let (domain, problem) = text.split_once('\0').unwrap_or((&text, ""));
    let options = Options::default().timeout(Duration::from_millis(200));
    let Ok(theory) = Planning::from_text(domain, problem).and_then(|planning| planning.theory(&options)) else {
        return false;
    };
    KnowledgeBase::loader().text("theory.idp", &theory).load().unwrap_or_else(|error| panic!("{theory}{error}"));
    true
}
