//! Best paths from many seeds, in a graph that changes.
//!
//! Each vertex keeps its best value and the edge that gave it, so those edges form a tree. Removing one of them resets
//! the subtree below it, and an added edge is relaxed (Ramalingam and Reps, *An Incremental Algorithm for a
//! Generalization of the Shortest-Path Problem*, 1996). A round therefore costs about the edges of the vertices that it
//! resets or improves.
//!
//! While no edge can improve a value, vertices are scanned best first, as in Dijkstra's algorithm. Otherwise they are
//! scanned in passes, as in Bellman and Ford's. Those go in the reverse postorder of a depth-first search, so an acyclic
//! graph takes one. An improved vertex then gives up its subtree (Tarjan, *Shortest Paths*, 1981). If the edge that
//! improves it comes from that subtree, it closes a cycle that improves for ever.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use certes_base::value::{Direction, Operator, Overflow, Pool, Value};
use certes_rules::Paths;

use super::{Input, Output};

/// A seed is an edge from this vertex, which has no entry.
const ROOT: u32 = u32::MAX;

/// An edge, by the vertex at its other end and its weight.
type Edge = (u32, Value);

#[derive(Clone, Copy, PartialEq, Eq)]
struct Label {
    /// Whether the value is absolute. If not, it counts from some unknown number, and is worse than any that is.
    is_anchored: bool,
    value: Value,
}

#[derive(Default)]
struct Vertex {
    name: Value,
    incoming: SmallVec<[Edge; 2]>,
    outgoing: SmallVec<[Edge; 2]>,
    label: Option<Label>,
    /// It is `None` without a label, and while the vertex waits for its ancestor's improvement.
    parent: Option<u32>,
    /// Its place within a pass.
    rank: u32,
    /// The value that has been output for it.
    shown: Option<Value>,
}

pub struct Graph {
    paths: Paths,
    ids: HashMap<Value, u32>,
    vertices: Vec<Vertex>,
    unused: Vec<u32>,
    /// How many edges improve the values that pass them.
    improving_edges: i64,
    /// How many edges have been added since the vertices were ranked.
    unranked_edges: usize,
}

/// How the labels of one graph compare and grow.
#[derive(Clone, Copy)]
struct Laws<'a> {
    pool: &'a Pool,
    paths: Paths,
}

/// A vertex that is to be scanned. The first to be scanned is the greatest.
struct Waiting<'a> {
    /// The pass and the rank, or zeros if the best label goes first.
    turn: (u32, u32),
    label: Label,
    vertex: u32,
    laws: &'a Laws<'a>,
}

/// The work of one round.
struct Relaxation<'a> {
    laws: &'a Laws<'a>,
    vertices: &'a mut [Vertex],
    is_best_first: bool,
    queue: BinaryHeap<Waiting<'a>>,
    turn: (u32, u32),
    touched: Vec<u32>,
    work: u64,
}

impl Laws<'_> {
    /// Returns `Greater` if the first label is better.
    fn compare(&self, a: Label, b: Label) -> Ordering {
        let [a_value, b_value] = self.paths.best.orient([a.value, b.value]);
        a.is_anchored.cmp(&b.is_anchored).then_with(|| self.pool.compare(a_value, b_value))
    }

    fn unbounded(&self) -> Label {
        Label { is_anchored: true, value: self.paths.best.infinity() }
    }

    fn improves(&self, weight: Value) -> bool {
        let order = if self.paths.best == Direction::Up { Ordering::Greater } else { Ordering::Less };
        !self.paths.is_bottleneck && self.pool.compare(weight, Value::ZERO) == order
    }

    fn seed(&self, value: Value) -> Label {
        let is_anchored = value != self.paths.best.reversed().infinity();
        Label { is_anchored, value: if is_anchored { value } else { Value::ZERO } }
    }

    /// Returns the label at the end of an edge, if it gives one.
    fn extend(&self, label: Label, weight: Value) -> Result<Option<Label>, Overflow> {
        let worst = self.paths.best.reversed();
        let value = match weight {
            _ if weight == self.paths.neutral() => Some(label.value),
            _ if weight == worst.infinity() || (weight.is_infinite() && !label.is_anchored) => None,
            _ if self.paths.is_bottleneck => Some(worst.further(self.pool, label.value, weight)),
            _ => Operator::Add.apply(self.pool, label.value, weight)?,
        };
        Ok(value.map(|value| Label { value, ..label }))
    }
}

impl Ord for Waiting<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.turn.cmp(&self.turn).then_with(|| self.laws.compare(self.label, other.label))
    }
}

impl PartialOrd for Waiting<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Waiting<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Waiting<'_> {}

impl Graph {
    pub fn new(paths: Paths) -> Graph {
        let ids = HashMap::new();
        Graph { paths, ids, vertices: Vec::new(), unused: Vec::new(), improving_edges: 0, unranked_edges: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }

    pub fn apply(&mut self, pool: &Pool, changes: &[Input], out: &mut Vec<Output>) -> Result<u64, Overflow> {
        let laws = &Laws { pool, paths: self.paths };
        let [removed, added] = self.change_edges(laws, changes);
        let is_best_first = self.improving_edges == 0;
        if !is_best_first && 2 * self.unranked_edges > self.vertices.len() {
            self.rank();
        }
        let (queue, touched) = (BinaryHeap::new(), Vec::new());
        let vertices = &mut self.vertices[..];
        let mut relaxation = Relaxation { laws, vertices, is_best_first, queue, turn: (0, 0), touched, work: 0 };
        for vertex in relaxation.reset(&removed) {
            for at in 0..relaxation.vertices[vertex as usize].incoming.len() {
                let (from, weight) = relaxation.vertices[vertex as usize].incoming[at];
                relaxation.relax(from, vertex, weight)?;
            }
        }
        added.iter().try_for_each(|&(from, to, weight)| relaxation.relax(from, to, weight))?;
        relaxation.run()?;
        let Relaxation { touched, work, .. } = relaxation;
        for id in touched {
            let vertex = &mut self.vertices[id as usize];
            let shown = vertex.label.filter(|label| label.is_anchored).map(|label| label.value);
            if shown != vertex.shown {
                out.extend(vertex.shown.map(|old| ([vertex.name, old], -1)));
                out.extend(shown.map(|new| ([vertex.name, new], 1)));
            }
            vertex.shown = shown;
        }
        for id in removed.iter().flat_map(|&(from, to, _)| [from, to]).filter(|&id| id != ROOT) {
            let Vertex { name, incoming, outgoing, .. } = &self.vertices[id as usize];
            self.unused.extend((incoming.is_empty() && outgoing.is_empty()).then(|| self.ids.remove(name)).flatten());
        }
        Ok(work)
    }

    fn id(&mut self, name: Value) -> u32 {
        if name == Value::MISSING {
            return ROOT;
        }
        *self.ids.entry(name).or_insert_with(|| {
            let id = self.unused.pop().unwrap_or(self.vertices.len() as u32);
            self.vertices.resize_with(self.vertices.len().max(id as usize + 1), Vertex::default);
            self.vertices[id as usize] = Vertex { name, rank: id, ..Vertex::default() };
            id
        })
    }

    /// Changes the lists of edges, and returns the removed edges and the added ones.
    fn change_edges(&mut self, laws: &Laws<'_>, changes: &[Input]) -> [Vec<(u32, u32, Value)>; 2] {
        let mut edges = [Vec::new(), Vec::new()];
        for &([from, to, weight], copies) in changes {
            let (from, to) = (self.id(from), self.id(to));
            edges[usize::from(copies > 0)].push((from, to, weight));
            self.improving_edges += copies * i64::from(from != ROOT && laws.improves(weight));
        }
        let removed: HashSet<_> = edges[0].iter().copied().collect();
        let ends: HashSet<u32> = removed.iter().flat_map(|&(from, to, _)| [from, to]).collect();
        for id in ends.into_iter().filter(|&id| id != ROOT) {
            let vertex = &mut self.vertices[id as usize];
            vertex.incoming.retain(|&mut (from, weight)| !removed.contains(&(from, id, weight)));
            vertex.outgoing.retain(|&mut (to, weight)| !removed.contains(&(id, to, weight)));
        }
        for &(from, to, weight) in &edges[1] {
            self.vertices[to as usize].incoming.push((from, weight));
            self.vertices.get_mut(from as usize).into_iter().for_each(|vertex| vertex.outgoing.push((to, weight)));
        }
        self.unranked_edges += edges[1].len();
        edges
    }

    /// Numbers the vertices in reverse postorder.
    fn rank(&mut self) {
        let mut next = self.vertices.len() as u32;
        let mut is_seen = vec![false; self.vertices.len()];
        let mut stack = Vec::new();
        for start in 0..self.vertices.len() {
            stack.extend((!std::mem::replace(&mut is_seen[start], true)).then_some((start, 0)));
            while let Some((vertex, edge)) = stack.pop() {
                let Some(&(to, _)) = self.vertices[vertex].outgoing.get(edge) else {
                    self.vertices[vertex].rank = next;
                    next -= 1;
                    continue;
                };
                stack.push((vertex, edge + 1));
                stack.extend((!std::mem::replace(&mut is_seen[to as usize], true)).then_some((to as usize, 0)));
            }
        }
        self.unranked_edges = 0;
    }
}

impl Relaxation<'_> {
    /// Takes the label from each vertex that may rest on a removed edge, and returns those. An unbounded label rests on
    /// a cycle and on the way there, so any edge into it counts.
    fn reset(&mut self, removed: &[(u32, u32, Value)]) -> Vec<u32> {
        let mut reset = Vec::new();
        let mut edges = Vec::from_iter(removed.iter().map(|&(from, to, _)| (from, to)));
        while let Some((from, to)) = edges.pop() {
            self.work += 1;
            let vertex = &mut self.vertices[to as usize];
            if vertex.parent == Some(from) || vertex.label == Some(self.laws.unbounded()) {
                (vertex.label, vertex.parent) = (None, None);
                edges.extend(vertex.outgoing.iter().map(|&(next, _)| (to, next)));
                reset.push(to);
            }
        }
        self.touched.extend(&reset);
        reset
    }

    fn relax(&mut self, from: u32, to: u32, weight: Value) -> Result<(), Overflow> {
        self.work += 1;
        let label = match self.vertices.get(from as usize) {
            None => Some(self.laws.seed(weight)),
            Some(&Vertex { label: Some(label), parent: Some(_), .. }) => self.laws.extend(label, weight)?,
            Some(_) => None,
        };
        let Vertex { label: old, parent, rank, .. } = self.vertices[to as usize];
        let least = if parent.is_some() { Ordering::Greater } else { Ordering::Equal };
        let Some(mut label) = label.filter(|&new| old.is_none_or(|old| self.laws.compare(new, old) >= least)) else {
            return Ok(());
        };
        if !self.is_best_first && parent.is_some() && self.give_up_subtree(to, from) {
            label = self.laws.unbounded();
        }
        let vertex = &mut self.vertices[to as usize];
        (vertex.label, vertex.parent) = (Some(label), Some(from));
        let turn = if self.is_best_first { (0, 0) } else { (self.turn.0 + u32::from(rank <= self.turn.1), rank) };
        self.queue.push(Waiting { turn, label, vertex: to, laws: self.laws });
        self.touched.push(to);
        Ok(())
    }

    /// Takes the descendants of a vertex out of the tree, and returns whether `wanted` is that vertex or one of them.
    fn give_up_subtree(&mut self, top: u32, wanted: u32) -> bool {
        let mut is_found = false;
        let mut next = vec![top];
        while let Some(vertex) = next.pop() {
            is_found |= vertex == wanted;
            for at in 0..self.vertices[vertex as usize].outgoing.len() {
                let (child, _) = self.vertices[vertex as usize].outgoing[at];
                self.work += 1;
                next.extend(self.vertices[child as usize].parent.take_if(|parent| *parent == vertex).map(|_| child));
            }
        }
        is_found
    }

    fn run(&mut self) -> Result<(), Overflow> {
        while let Some(Waiting { turn, label, vertex, .. }) = self.queue.pop() {
            self.turn = turn;
            let Vertex { label: present, parent, ref outgoing, .. } = self.vertices[vertex as usize];
            for at in 0..if present == Some(label) && parent.is_some() { outgoing.len() } else { 0 } {
                let (to, weight) = self.vertices[vertex as usize].outgoing[at];
                self.relax(vertex, to, weight)?;
            }
        }
        Ok(())
    }
}
