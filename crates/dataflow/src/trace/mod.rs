//! The layout of differential's arrangements: packed rows in order, with no timestamps, and no differences where all
//! are 1.
//!
//! Differential keeps the traces, merges their batches and drives the joins. These are the parts that it leaves open.
//! It sees them as trait objects, so that it is compiled once and not for each type of row. Each call through one
//! handles a chunk or a batch.

mod buffer;
mod join;
mod layout;
mod sorted;

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use differential_dataflow::batcher::{Batcher, Extract};
use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::trace::implementations::spine_fueled::{Merger, Spine, SpineBatch};
use timely::progress::frontier::AntichainRef;

pub use self::buffer::UpdateBuffer;
use self::join::Chunks;
pub use self::join::Joiner;
use self::sorted::Merge;
pub use self::sorted::Sorted;
use crate::job::Round;
use crate::row::{Chunk, Row};
use crate::runner::Runner;

pub type Trace = TraceAgent<Spine<TraceBatch>>;
pub type Arrangement<'scope> = Arranged<'scope, Trace>;

const ONE_TYPE: &str = "a dataflow has one type of row";

/// A batch of a trace, which is never empty. A loop may read it from another thread.
#[derive(Clone)]
pub struct TraceBatch(Arc<dyn AnySorted>);

impl TraceBatch {
    fn of<R: Row>(sorted: Sorted<R>) -> Option<TraceBatch> {
        (sorted.len() > 0).then(|| TraceBatch(Arc::new(sorted)))
    }

    pub fn sorted<R: Row>(&self) -> &Sorted<R> {
        <dyn Any>::downcast_ref(&*self.0).expect(ONE_TYPE)
    }

    pub fn into_sorted<R: Row>(self) -> Arc<Sorted<R>> {
        Arc::downcast(self.0).expect(ONE_TYPE)
    }
}

impl SpineBatch for TraceBatch {
    type Time = Round;
    type Merger = Merging;

    fn len(&self) -> usize {
        self.0.len()
    }
}

/// A [`Sorted`] of any type of row.
trait AnySorted: Any + Send + Sync {
    fn len(&self) -> usize;

    fn begin_merge(&self, other: &TraceBatch) -> Merging;

    fn join(self: Arc<Self>, right: TraceBatch, runner: Rc<RefCell<Runner>>) -> Chunks;
}

impl<R: Row> AnySorted for Sorted<R> {
    fn len(&self) -> usize {
        Sorted::len(self)
    }

    fn begin_merge(&self, other: &TraceBatch) -> Merging {
        Merging(Box::new(Merge::of([self, other.sorted()])))
    }

    fn join(self: Arc<Self>, right: TraceBatch, runner: Rc<RefCell<Runner>>) -> Chunks {
        join::join([self, right.into_sorted()], runner)
    }
}

/// A merge of two batches that is under way.
pub struct Merging(Box<dyn AnyMerge>);

impl Merger<TraceBatch> for Merging {
    fn new(first: &TraceBatch, second: &TraceBatch, _: AntichainRef<Round>) -> Merging {
        first.0.begin_merge(second)
    }

    fn work(&mut self, first: &TraceBatch, second: &TraceBatch, fuel: &mut isize) {
        self.0.work(first, second, fuel);
    }

    fn done(self) -> Option<TraceBatch> {
        self.0.done()
    }
}

/// A [`Merge`] of any type of row.
trait AnyMerge {
    fn work(&mut self, first: &TraceBatch, second: &TraceBatch, fuel: &mut isize);

    fn done(self: Box<Self>) -> Option<TraceBatch>;
}

impl<R: Row> AnyMerge for Merge<R> {
    fn work(&mut self, first: &TraceBatch, second: &TraceBatch, fuel: &mut isize) {
        self.advance([first.sorted(), second.sorted()], fuel);
    }

    fn done(self: Box<Self>) -> Option<TraceBatch> {
        TraceBatch::of(self.result)
    }
}

/// Makes batches of chunks. It holds the updates of one round, so a batch takes them all.
pub struct ChunkBatcher(pub Box<dyn AnyBuffer>);

impl ChunkBatcher {
    pub fn new<R: Row>() -> ChunkBatcher {
        ChunkBatcher(Box::new(UpdateBuffer::<R>::default()))
    }
}

impl Batcher<Chunk> for ChunkBatcher {
    fn insert(&mut self, chunk: &mut Chunk) {
        self.0.add(chunk);
    }
}

impl Extract for ChunkBatcher {
    type Time = Round;
    type Output = TraceBatch;

    fn extract<'a>(&'a mut self, _: AntichainRef<'_, Round>) -> (Option<TraceBatch>, AntichainRef<'a, Round>) {
        (self.0.take_batch(), AntichainRef::new(&[]))
    }
}

/// An [`UpdateBuffer`] of any type of row.
pub trait AnyBuffer {
    /// Adds the updates of a chunk, and leaves that empty.
    fn add(&mut self, chunk: &mut Chunk);

    /// Takes the sum of all updates, unless they cancel.
    fn take_batch(&mut self) -> Option<TraceBatch>;
}

impl<R: Row> AnyBuffer for UpdateBuffer<R> {
    fn add(&mut self, chunk: &mut Chunk) {
        let updates = R::updates(chunk);
        self.extend(updates);
        updates.clear();
    }

    fn take_batch(&mut self) -> Option<TraceBatch> {
        TraceBatch::of(std::mem::take(self).sort())
    }
}
