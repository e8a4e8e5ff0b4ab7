//! Pairs the batches that differential's join hands over, by looking up the rows of the smaller in the larger.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use differential_dataflow::operators::join::{Fresh, JoinTactic};
use itertools::Itertools;

use super::{Sorted, TraceBatch};
use crate::job::Round;
use crate::row::{Chunk, Row};
use crate::runner::Runner;

pub struct Joiner(Rc<RefCell<Runner>>);

impl Joiner {
    pub fn new(runner: Runner) -> Joiner {
        Joiner(Rc::new(RefCell::new(runner)))
    }
}

pub type Chunks = Box<dyn Iterator<Item = Chunk>>;

impl JoinTactic<Round, TraceBatch, TraceBatch, Chunk> for Joiner {
    fn prep(&mut self, left: Vec<TraceBatch>, right: Vec<TraceBatch>, _: Fresh, _: Round) -> Chunks {
        let runner = self.0.clone();
        let pairs = left.into_iter().cartesian_product(right);
        Box::new(pairs.flat_map(move |(left, right)| left.0.join(right, runner.clone())))
    }
}

/// Returns the join of two batches, which is computed a chunk at a time.
pub fn join<R: Row>(sides: [Arc<Sorted<R>>; 2], runner: Rc<RefCell<Runner>>) -> Chunks {
    Box::new(Pairing { sides, next: 0, runner })
}

struct Pairing<R> {
    sides: [Arc<Sorted<R>>; 2],
    /// The next row of the smaller side.
    next: usize,
    runner: Rc<RefCell<Runner>>,
}

impl<R: Row> Iterator for Pairing<R> {
    type Item = Chunk;

    fn next(&mut self) -> Option<Chunk> {
        let mut runner = self.runner.borrow_mut();
        let is_swapped = self.sides[0].len() > self.sides[1].len();
        let [small, large] = [is_swapped, !is_swapped].map(|side| &*self.sides[usize::from(side)]);
        let chunk = runner.chunk();
        let mut out = Vec::with_capacity((small.len() - self.next).min(chunk + chunk / 4));
        while self.next < small.len() && out.len() < chunk && runner.should_continue() {
            let (key, value) = (&*small.key(self.next), &*small.value(self.next));
            let copies = small.copies(self.next);
            for (other, times) in large.values(large.find(key)) {
                runner.run(
                    if is_swapped { [key, &other, value] } else { [key, value, &other] },
                    copies * times,
                    &mut out,
                );
            }
            self.next += 1;
        }
        let out = runner.finish(out);
        (!out.is_empty()).then(|| R::chunk(out))
    }
}
