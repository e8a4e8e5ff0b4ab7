//! Loads the knowledge base of a command.

use std::mem::ManuallyDrop;
use std::time::{Duration, Instant};

use certes::{Error, KnowledgeBase, Loader};

use super::{memory, terminal};

/// Prints the warnings, and returns the knowledge base and how long it took to load. The end of the process frees the
/// knowledge base much faster than a drop would.
pub fn load(loader: Loader) -> Result<(ManuallyDrop<KnowledgeBase>, Duration), Error> {
    let clock = Instant::now();
    let base = loader.load()?;
    memory::note_loaded(&base);
    let is_follower = loader.request.division.as_ref().is_some_and(|division| division.peers.process > 0);
    base.warnings().iter().filter(|_| !is_follower).for_each(terminal::print_warning);
    Ok((ManuallyDrop::new(base), clock.elapsed()))
}
