//! Which statement the process is working for, so that one that takes too much memory can be named.
//!
//! Whichever thread spoke last is believed. That is a sample, and decides no answer.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::syntax::{FileId, Span};

const NONE: u64 = u64::MAX;

static CURRENT: AtomicU64 = AtomicU64::new(NONE);

#[inline]
pub fn work_for(statement: Option<Span>) {
    statement
        .into_iter()
        .for_each(|span| CURRENT.store(u64::from(span.file.0) << 32 | u64::from(span.start), Ordering::Relaxed));
}

/// Where it starts.
pub fn current() -> Option<Span> {
    let packed = Some(CURRENT.load(Ordering::Relaxed)).filter(|&packed| packed != NONE)?;
    Some(Span { file: FileId((packed >> 32) as u32), start: packed as u32, end: packed as u32 })
}
