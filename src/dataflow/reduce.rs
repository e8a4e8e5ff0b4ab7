//! The operator that runs a fold.
//!
//! It stands in for differential's `reduce`, which arranges both its input and its output and reads a key's whole
//! group on each change. This one keeps a tally for each key, so a change to a large sum costs what one to a small
//! sum does.

use std::collections::BTreeMap;
use std::sync::Arc;

use differential_dataflow::consolidation::consolidate;
use differential_dataflow::hashable::Hashable;
use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{CapabilitySet, Operator};

use super::history::{Folding, History};
use super::render::Updates;
use super::row::{Row, Update};
use super::signals::Signals;
use super::time::Time;
use crate::syntax::Span;
use crate::value::{Overflow, Value};

/// The updates for one time that is not complete yet.
struct Waiting<R> {
    updates: Vec<((R, Value), i64)>,
}

impl<R: Row> Waiting<R> {
    /// Below this many updates, growing is cheaper than looking for repeats.
    const ROOMY: usize = 1 << 22;

    #[inline]
    fn push(&mut self, key: R, value: Value, copies: i64) {
        if self.updates.len() == self.updates.capacity() && self.updates.len() >= Self::ROOMY {
            consolidate(&mut self.updates);
            self.updates.reserve(self.updates.len());
        }
        self.updates.push(((key, value), copies));
    }
}

/// `valued` says whether the incoming rows have a value, and whether the outgoing ones should.
pub fn reduce<'scope, R: Row, F: Folding>(
    input: Updates<'scope, R>,
    fold: F,
    valued: [bool; 2],
    signals: Arc<Signals>,
    origin: Option<Span>,
) -> Updates<'scope, R> {
    let by_key = Exchange::new(|((key, _), ..): &Update<R>| key.hashed());
    input.unary_frontier(by_key, "Fold", move |_, _| {
        let mut histories = HashMap::<R, History<F::Tally>>::new();
        let mut waiting = BTreeMap::<Time, Waiting<R>>::new();
        let mut capabilities = CapabilitySet::new();
        move |(input, frontier), output| {
            input.for_each(|capability, updates| {
                capability.retain_stamp(0).iter().for_each(|capability| capabilities.insert(capability.clone()));
                for run in updates.chunk_by_mut(|a, b| a.1 == b.1) {
                    let waiting = waiting.entry(run[0].1).or_insert(Waiting { updates: Vec::new() });
                    for ((key, value), _, copies) in run {
                        waiting.push(std::mem::take(key), if valued[0] { value.get(0) } else { Value::ZERO }, *copies);
                    }
                }
            });
            if capabilities.iter().all(|capability| frontier.less_equal(capability.time())) {
                return;
            }
            let complete: Vec<Time> = waiting.keys().copied().filter(|time| !frontier.less_equal(time)).collect();
            for (time, Waiting { mut updates }) in complete.iter().filter_map(|time| waiting.remove_entry(time)) {
                updates.sort_unstable_by(|a, b| a.0.0.cmp(&b.0.0));
                let capability = capabilities.delayed(&time);
                let mut session = output.session(&capability);
                let result = updates.chunk_by(|a, b| a.0.0 == b.0.0).try_for_each(|updates| {
                    let key = &updates[0].0.0;
                    absorb(&fold, &mut histories, updates, time, &mut |step, value, copies| {
                        let value = R::pack(Some(value).filter(|_| valued[1]).into_iter());
                        session.give(((key.clone(), value), Time { round: time.round, step }, copies));
                    })
                });
                if let Err(overflow) = result {
                    signals.fail(overflow.into(), origin);
                }
            }
            capabilities.downgrade(waiting.keys());
        }
    })
}

/// Takes in all the updates to one key at one time.
#[inline]
fn absorb<R: Row, F: Folding>(
    fold: &F,
    histories: &mut HashMap<R, History<F::Tally>>,
    updates: &[((R, Value), i64)],
    time: Time,
    emit: &mut impl FnMut(super::time::Step, Value, i64),
) -> Result<(), Overflow> {
    let mut change = F::Tally::default();
    updates.iter().try_for_each(|((_, value), copies)| fold.count(&mut change, *value, *copies))?;
    if fold.is_empty(&change) {
        return Ok(());
    }
    let mut entry = match histories.entry(updates[0].0.0.clone()) {
        Entry::Occupied(entry) => entry,
        Entry::Vacant(entry) => entry.insert_entry(History::new(time.step)),
    };
    entry.get_mut().apply(fold, time.step, &change, emit)?;
    if entry.get().is_empty(fold) {
        entry.remove();
    }
    Ok(())
}
