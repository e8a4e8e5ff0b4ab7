//! Sends each update to the worker that holds its key, a chunk at a time.

use timely::communication::Push;
use timely::dataflow::channels::pact::{DistributorPact, ParallelizationContract};
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{Message, Stamp};

use certes_base::Tuning;
use certes_base::value::Value;

use crate::job::{Round, Topology};
use crate::row::{Chunk, Row, Update, with_updates};

pub fn by_key(topology: Topology) -> impl ParallelizationContract<Round, Chunk> {
    by_cells(topology, false)
}

/// Goes by the whole key, or by only its first cell.
pub fn by_cells(topology: Topology, is_by_first: bool) -> impl ParallelizationContract<Round, Chunk> {
    DistributorPact(move |workers| ByKey { topology, is_by_first, outgoing: vec![Chunk::default(); workers] })
}

struct ByKey {
    topology: Topology,
    is_by_first: bool,
    /// The updates that wait to be sent to each worker.
    outgoing: Vec<Chunk>,
}

impl ByKey {
    /// Moves the updates to the outgoing chunks, unless one worker holds them all. Then it returns that worker.
    fn scatter<R: Row>(&mut self, updates: &mut Vec<Update<R>>) -> Option<usize> {
        let topology = self.topology;
        match self.is_by_first {
            false => self.scatter_by(updates, |key| topology.owner(key)),
            true => self.scatter_by(updates, |key| {
                let mut first = [Value::ZERO];
                key.unpack(&mut first);
                topology.owner(&R::pack(first.into_iter()))
            }),
        }
    }

    fn scatter_by<R: Row>(&mut self, updates: &mut Vec<Update<R>>, owner: impl Fn(&R) -> usize) -> Option<usize> {
        let first = owner(&updates.first()?.0.0);
        if updates.iter().all(|update| owner(&update.0.0) == first) {
            return Some(first);
        }
        let expected = updates.len() / self.outgoing.len();
        let mut outgoing = Vec::from_iter(self.outgoing.iter_mut().map(R::updates));
        outgoing.iter_mut().for_each(|chunk| chunk.reserve(expected + expected / 8));
        updates.drain(..).for_each(|update| outgoing[owner(&update.0.0)].push(update));
        None
    }

    /// Sends the chunks that have at least `least` updates.
    fn send<T: Clone>(&mut self, least: usize, stamp: &Stamp<T>, pushers: &mut [impl Push<Message<T, Chunk>>]) {
        for (chunk, pusher) in self.outgoing.iter_mut().zip(pushers).filter(|(chunk, _)| chunk.len() >= least) {
            Message::push_at(&mut std::mem::take(chunk), stamp.clone(), pusher);
        }
    }
}

impl Distributor<Chunk> for ByKey {
    fn partition<T: Clone, P>(&mut self, chunk: &mut Chunk, stamp: &Stamp<T>, pushers: &mut [P])
    where
        P: Push<Message<T, Chunk>>,
    {
        match with_updates!(&mut *chunk, updates => self.scatter(updates)) {
            Some(owner) => Message::push_at(chunk, stamp.clone(), &mut pushers[owner]),
            None => self.send(Tuning::DEFAULT.chunk / 4, stamp, pushers),
        }
    }

    fn flush<T: Clone, P: Push<Message<T, Chunk>>>(&mut self, stamp: &Stamp<T>, pushers: &mut [P]) {
        self.send(1, stamp, pushers);
    }
}
