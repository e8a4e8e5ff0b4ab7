//! A pool whose elements are divided among the processes of a cluster.
//!
//! Each process has a range of the positions, and stores the elements that it has read or made. To give one a value, it
//! proposes its own position to the process that keeps the element's digest, and the first proposal wins. So no process
//! needs a text that it has not read, unless it has to look inside one: then it fetches a copy.
//!
//! Two elements with one digest would be taken for one. It has 128 bits.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use hashbrown::HashMap;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{BuildHasher, Element, Index, Pool, Stored, Value, spread};
use crate::Diagnostic;
use crate::value::peers::{Peers, locked};

/// A question is about this many elements at most.
const BATCH: usize = 1 << 14;
const POSITIONS: usize = (Value::DECIMALS - Value::POOLED) as usize;

type Digest = [u32; 4];

pub struct Division {
    peers: Arc<Peers>,
    /// Where the elements are stored whose values are in another process's range.
    copies: RwLock<HashMap<Value, u32>>,
    /// The value for each digest that this process keeps.
    directory: Mutex<HashMap<Digest, Value>>,
}

#[derive(Serialize, Deserialize)]
enum Question {
    /// Proposes a value for each digest, and asks for the ones that count.
    Claim(Vec<(Digest, Value)>),
    Fetch(Vec<Value>),
}

type Answer = (Vec<Value>, Vec<Stored>);

fn digest(element: Element<'_>) -> Digest {
    let [low, high] = [0_u8, 1].map(|half| {
        let mut hasher = DefaultHasher::new();
        (half, element).hash(&mut hasher);
        hasher.finish()
    });
    [low as u32, (low >> 32) as u32, high as u32, (high >> 32) as u32]
}

impl Division {
    fn range(&self) -> usize {
        POSITIONS / self.peers.count()
    }

    fn keeper(&self, digest: Digest) -> usize {
        digest[0] as usize % self.peers.count()
    }

    fn copy(&self, value: Value) -> Option<usize> {
        self.copies.read().unwrap_or_else(PoisonError::into_inner).get(&value).map(|&slot| slot as usize)
    }

    fn note_copy(&self, value: Value, slot: usize) {
        self.copies.write().unwrap_or_else(PoisonError::into_inner).insert(value, slot as u32);
    }

    fn settle(&self, claims: Vec<(Digest, Value)>) -> Vec<Value> {
        let mut directory = locked(&self.directory);
        claims.into_iter().map(|(digest, value)| *directory.entry(digest).or_insert(value)).collect()
    }

    fn claim(&self, keeper: usize, claims: Vec<(Digest, Value)>) -> Result<Vec<Value>, Diagnostic> {
        match keeper == self.peers.process {
            true => Ok(self.settle(claims)),
            false => self.peers.ask::<Answer>(keeper, &Question::Claim(claims)).map(|answer| answer.0),
        }
    }
}

impl Pool {
    /// Joins the pools of all processes, each of which calls this. It returns the new value for each position so far.
    /// Those of process 0 stay as they are.
    pub fn divide(self: &Arc<Pool>, peers: &Arc<Peers>) -> Result<Vec<Value>, Diagnostic> {
        let division = self.division.get_or_init(|| Division {
            peers: peers.clone(),
            copies: RwLock::default(),
            directory: Mutex::default(),
        });
        let (size, first, is_first) = (self.size(), peers.process * division.range(), peers.process == 0);
        if size > division.range() / 2 {
            return Err(Diagnostic::error(format!("{} has read too many different texts", peers.names[peers.process])));
        }
        let pool = self.clone();
        let responder = std::thread::Builder::new().name("pool".to_owned()).spawn(move || pool.respond());
        responder.map_err(|error| Diagnostic::error(format!("a thread could not start: {error}")))?;
        // The parts of a compound need their new values before it can have a digest.
        let is_late = |slot: usize| !is_first && matches!(self.stored[slot], Stored::Compound(..));
        let mut values = Vec::from_iter((first..first + size).map(Value::at));
        for turn in [true, false] {
            for start in (0..size).step_by(BATCH).filter(|_| turn == is_first) {
                let slots = (start..size.min(start + BATCH)).filter(|&slot| !is_late(slot));
                let digests = slots.map(|slot| (slot, digest(self.stored[slot].element())));
                for (keeper, own) in digests.into_group_map_by(|own| division.keeper(own.1)) {
                    let settled =
                        division.claim(keeper, own.iter().map(|&(slot, digest)| (digest, values[slot])).collect())?;
                    for ((slot, _), value) in own.into_iter().zip(settled) {
                        if std::mem::replace(&mut values[slot], value) != value {
                            division.note_copy(value, slot);
                        }
                    }
                }
            }
            self.first.store(first, Relaxed);
            peers.barrier()?;
        }
        let renamed = |values: &[Value], value: Value| value.position().map_or(value, |slot| values[slot]);
        self.lock().retain(|(value, _)| {
            let is_kept = !value.position().is_some_and(is_late);
            *value = renamed(&values, *value);
            is_kept
        });
        for slot in (0..size).filter(|&slot| is_late(slot)) {
            if let Stored::Compound(name, args) = &self.stored[slot] {
                let args = Vec::from_iter(args.iter().map(|&arg| renamed(&values, arg)));
                values[slot] = self.intern(Element::Compound(renamed(&values, *name), &args));
            }
        }
        Ok(values)
    }

    /// Returns the processes among which it is divided, if it is.
    pub fn peers(&self) -> Option<&Peers> {
        self.division.get().map(|division| &*division.peers)
    }

    fn respond(&self) {
        let Some(division) = self.division.get() else { return };
        let own = |value: Value| self.stored.get(value.position()? % division.range()).cloned();
        division.peers.respond(|question| -> Answer {
            match question {
                Question::Claim(claims) => (division.settle(claims), Vec::new()),
                Question::Fetch(values) => (Vec::new(), values.into_iter().filter_map(own).collect()),
            }
        });
    }

    /// Gives a value to an element that this process does not have. Once a process is lost, the value is never used.
    pub(super) fn claim(&self, division: &Division, index: &mut Index, element: Element<'_>, hash: u32) -> Value {
        let (slot, digest) = (self.stored.push(Stored::of(element)), digest(element));
        if slot >= division.range() {
            division.peers.close(format!(
                "{} has made too many different elements",
                division.peers.names[division.peers.process]
            ));
            return Value::ZERO;
        }
        let proposed = Value::at(self.first.load(Relaxed) + slot);
        let settled =
            division.claim(division.keeper(digest), vec![(digest, proposed)]).ok().and_then(|mut values| values.pop());
        let value = settled.unwrap_or(proposed);
        if value != proposed {
            division.note_copy(value, slot);
        }
        index.insert_unique(spread(hash), (value, hash), |&(_, hash)| spread(hash));
        value
    }

    /// Returns the element for a value in another process's range.
    pub(super) fn foreign(&self, division: &Division, value: Value) -> &Stored {
        let fetched = || {
            self.prefetch(&[value]);
            division.copy(value)
        };
        division.copy(value).or_else(fetched).map_or(&Stored::Infinity, |slot| &self.stored[slot])
    }

    /// Fetches those of some elements that other processes store, which is much faster than one at a time.
    pub fn prefetch(&self, values: &[Value]) {
        let Some(division) = self.division.get() else { return };
        let home = |value: Value| value.position().map(|position| position / division.range());
        let is_absent = |value: &Value| {
            home(*value).is_some_and(|home| home != division.peers.process) && division.copy(*value).is_none()
        };
        let mut parts = Vec::new();
        for (home, values) in values
            .iter()
            .copied()
            .filter(is_absent)
            .unique()
            .into_group_map_by(|&value| home(value).unwrap_or_default())
        {
            for batch in values.chunks(BATCH) {
                let (_, elements): Answer =
                    division.peers.ask(home, &Question::Fetch(batch.to_vec())).unwrap_or_default();
                let mut index = self.lock();
                for (&value, stored) in batch.iter().zip(elements).filter(|(value, _)| division.copy(**value).is_none())
                {
                    if let Stored::Compound(name, args) = &stored {
                        parts.extend(args.iter().chain([name]));
                    }
                    let hash = self.hasher.hash_one(stored.element()) as u32;
                    division.note_copy(value, self.stored.push(stored));
                    index.insert_unique(spread(hash), (value, hash), |&(_, hash)| spread(hash));
                }
            }
        }
        if !parts.is_empty() {
            self.prefetch(&parts);
        }
    }
}
