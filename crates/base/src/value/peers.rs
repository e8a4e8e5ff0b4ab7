//! The other processes of a cluster, with which this one exchanges elements and rows outside the dataflow.
//!
//! All processes run the same steps while they load, so a letter needs no label: each is read in the order in which it
//! was sent. A question is answered by a thread of its addressee, whatever that process is doing.

use std::fmt;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Pool, Table};
use crate::Diagnostic;

#[derive(Serialize, Deserialize)]
pub enum Message {
    Letter(Lane, Vec<u8>),
    Question(Vec<u8>),
    Answer(Vec<u8>),
}

/// The thread that a letter is for. Each lane has an order of its own.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Lane {
    Main,
    Dataflow,
}

/// Waits for the rows that the latest dataflow has left in this process, by the number of their relation.
pub type Outputs = Box<dyn FnOnce() -> Vec<(u32, Table)> + Send>;

pub struct Peers {
    /// The number of this process.
    pub process: usize,
    /// How messages name each process.
    pub names: Vec<String>,
    /// Sends a message to another process.
    post: Box<dyn Fn(usize, Message) + Send + Sync>,
    /// The ends that take what arrives, or else why nothing more will.
    slots: Mutex<Result<Slots, String>>,
    letters: Vec<Mutex<Receiver<Vec<u8>>>>,
    questions: Mutex<Receiver<(usize, Vec<u8>)>>,
    answers: Mutex<Receiver<Vec<u8>>>,
    /// Once the tables are divided: the pool, and this process's table for each [`Part`](crate::value::Part).
    pub share: OnceLock<(Arc<Pool>, Vec<Arc<Table>>)>,
    pub outputs: Mutex<Option<Outputs>>,
}

struct Slots {
    letters: Vec<Sender<Vec<u8>>>,
    questions: Sender<(usize, Vec<u8>)>,
    answers: Sender<Vec<u8>>,
}

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn encoded(message: &impl Serialize) -> Vec<u8> {
    bincode::serialize(message).expect("every message has a length")
}

impl Peers {
    pub fn new(process: usize, names: Vec<String>, post: Box<dyn Fn(usize, Message) + Send + Sync>) -> Peers {
        let (slots, letters) =
            (0..2 * names.len()).map(|_| channel()).map(|(slot, end)| (slot, Mutex::new(end))).unzip();
        let (questions, answers) = (channel(), channel());
        let slots = Mutex::new(Ok(Slots { letters: slots, questions: questions.0, answers: answers.0 }));
        let (questions, answers, share, outputs) =
            (questions.1.into(), answers.1.into(), OnceLock::new(), Mutex::new(None));
        Peers { process, names, post, slots, letters, questions, answers, share, outputs }
    }

    pub fn count(&self) -> usize {
        self.names.len()
    }

    /// Takes a message that has arrived. It never waits.
    pub fn deliver(&self, from: usize, message: Message) {
        match (&*locked(&self.slots), message) {
            (Ok(slots), Message::Letter(lane, bytes)) => slots
                .letters
                .get(2 * from + lane as usize)
                .into_iter()
                .zip([bytes])
                .for_each(|(slot, bytes)| _ = slot.send(bytes)),
            (Ok(slots), Message::Question(bytes)) => _ = slots.questions.send((from, bytes)),
            (Ok(slots), Message::Answer(bytes)) => _ = slots.answers.send(bytes),
            (Err(_), _) => {}
        }
    }

    /// Ends every wait, now and later, with this cause. The first cause stands.
    pub fn close(&self, cause: String) {
        let mut slots = locked(&self.slots);
        if slots.is_ok() {
            *slots = Err(cause);
        }
    }

    /// Ends the run for a cause that all processes have found in the same exchange.
    ///
    /// The first to leave ends the run for all, so none does until all have their letters.
    pub fn disagree(&self, how: impl fmt::Display) -> Diagnostic {
        _ = self.barrier();
        let cause = format!("the processes disagree: {how}");
        *locked(&self.slots) = Err(cause.clone());
        Diagnostic::error(cause)
    }

    /// Fails once the run has ended.
    pub fn check(&self) -> Result<(), Diagnostic> {
        locked(&self.slots).as_ref().map(drop).map_err(Diagnostic::error)
    }

    fn route(&self, to: usize, message: Message) {
        if to == self.process { self.deliver(to, message) } else { (self.post)(to, message) }
    }

    fn next<T: DeserializeOwned>(&self, end: &Receiver<Vec<u8>>) -> Result<T, Diagnostic> {
        let bytes = end.recv().or_else(|_| self.check().map(|()| Vec::new()))?;
        bincode::deserialize(&bytes)
            .map_err(|_| Diagnostic::error("the processes disagree: they run different commands"))
    }

    pub fn send(&self, to: usize, letter: &impl Serialize) {
        self.route(to, Message::Letter(Lane::Main, encoded(letter)));
    }

    pub fn receive<T: DeserializeOwned>(&self, from: usize) -> Result<T, Diagnostic> {
        self.next(&locked(&self.letters[2 * from]))
    }

    /// Returns all processes, in the order in which they are sent letters.
    ///
    /// Process 0 passes on the letters of the others, and may end the run as soon as it has its own. So it comes last.
    fn addressees(&self) -> impl Iterator<Item = usize> {
        (0..self.count()).rev()
    }

    /// Sends each process a letter, and returns the one from each.
    pub fn exchange<S: Serialize, T: DeserializeOwned>(
        &self,
        mut letter: impl FnMut(usize) -> S,
    ) -> Result<Vec<T>, Diagnostic> {
        self.addressees().for_each(|to| self.send(to, &letter(to)));
        (0..self.count()).map(|from| self.receive(from)).collect()
    }

    /// Sends all processes one letter between their dataflows, and returns the one from each.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, letter: &T) -> Result<Vec<T>, Diagnostic> {
        self.addressees().for_each(|to| self.route(to, Message::Letter(Lane::Dataflow, encoded(letter))));
        (0..self.count()).map(|from| self.next(&locked(&self.letters[2 * from + Lane::Dataflow as usize]))).collect()
    }

    /// Returns once all processes have come this far.
    pub fn barrier(&self) -> Result<(), Diagnostic> {
        self.exchange::<(), ()>(|_| ()).map(drop)
    }

    pub fn ask<T: DeserializeOwned>(&self, to: usize, question: &impl Serialize) -> Result<T, Diagnostic> {
        let answers = locked(&self.answers);
        self.route(to, Message::Question(encoded(question)));
        self.next(&answers)
    }

    /// Answers questions until the run ends.
    pub fn respond<Q: DeserializeOwned, A: Serialize>(&self, answer: impl Fn(Q) -> A) {
        for (from, bytes) in locked(&self.questions).iter() {
            let answer = bincode::deserialize(&bytes).map(|question| encoded(&answer(question)));
            self.route(from, Message::Answer(answer.unwrap_or_default()));
        }
    }
}

impl fmt::Debug for Peers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(&self.names).finish()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Weak;

    use super::*;

    #[test]
    fn a_barrier_holds_although_process_0_ends_the_run_as_soon_as_it_has_passed() {
        let (posted, addressees) = channel();
        let peers = Arc::new_cyclic(|peers: &Weak<Peers>| {
            let peers = peers.clone();
            let post = move |to, _| {
                let peers = peers.upgrade().unwrap();
                if peers.check().is_ok() {
                    posted.send(to).unwrap();
                }
                if to == 0 {
                    peers.close("the run has ended".to_owned());
                }
            };
            Peers::new(1, vec![String::new(); 3], Box::new(post))
        });
        for from in [0, 2] {
            peers.deliver(from, Message::Letter(Lane::Main, encoded(&())));
        }
        assert!(peers.barrier().is_ok());
        assert_eq!(Vec::from_iter(addressees.try_iter()), [2, 0]);
    }
}
