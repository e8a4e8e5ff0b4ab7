//! Standard input that stays awake for a moment before it blocks.
//!
//! Waking a process on an idle core takes several times as long as answering a small update, and a program that drives
//! a session mostly sends its next request right after a reply. Only time is at stake: the bytes read are the same.

use std::io::{self, Read, StdinLock};
use std::time::{Duration, Instant};

/// How long a read looks for input before it sleeps.
const PATIENCE: Duration = Duration::from_micros(250);
/// A client that is slow, or waits for this very core, gains nothing. It pays for one look in so many reads.
const LONGEST_PAUSE: u32 = 64;

pub struct Lingering {
    input: StdinLock<'static>,
    backoff: Backoff,
}

/// Each look in vain doubles the number of reads that go without one.
#[derive(Default)]
struct Backoff {
    pause: u32,
    left: u32,
}

impl Backoff {
    fn attempt(&mut self, look: impl FnOnce() -> bool) {
        if self.left > 0 {
            self.left -= 1;
        } else {
            self.pause = if look() { 0 } else { (2 * self.pause).clamp(1, LONGEST_PAUSE) };
            self.left = self.pause;
        }
    }
}

impl Lingering {
    pub fn stdin() -> Lingering {
        Lingering { input: io::stdin().lock(), backoff: Backoff::default() }
    }
}

impl Read for Lingering {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.backoff.attempt(|| {
            let start = Instant::now();
            std::iter::repeat_with(|| is_ready(&self.input)).take_while(|_| start.elapsed() < PATIENCE).any(|is| is)
        });
        self.input.read(buffer)
    }
}

/// An error counts as ready, so that the read reports it.
#[cfg(unix)]
fn is_ready(input: &StdinLock<'_>) -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    poll(&mut [PollFd::new(input, PollFlags::IN)], Some(&Timespec::default())) != Ok(0)
}

#[cfg(not(unix))]
fn is_ready(_: &StdinLock<'_>) -> bool {
    true
}

#[cfg(test)]
mod tests {
    use super::Backoff;

    fn looks(backoff: &mut Backoff, reads: u32, pays: bool) -> u32 {
        let mut count = 0;
        for _ in 0..reads {
            backoff.attempt(|| {
                count += 1;
                pays
            });
        }
        count
    }

    #[test]
    fn a_slow_client_is_seldom_waited_for_and_a_quick_one_always() {
        let mut backoff = Backoff::default();
        assert_eq!(looks(&mut backoff, 1000, true), 1000);
        assert!(looks(&mut backoff, 1000, false) < 25);
        assert!(looks(&mut backoff, 1000, true) > 900);
    }
}
