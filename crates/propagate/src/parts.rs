//! Hands each process of a cluster the rows of the [divided queries](crate::propagator::Settings) that it holds.

use serde::Serialize;
use serde::de::DeserializeOwned;

use certes_base::Diagnostic;
use certes_base::value::peers::{Peers, locked};
use certes_base::value::{Pool, Table};

use crate::propagator::Propagator;

/// The certain and the possible rows of each query.
pub type Rows = Vec<[Table; 2]>;

/// Tells the other processes where their rows are, with what they need to read those. Process 0 calls this once the
/// round has ended, with nothing if there is no answer.
pub fn announce(peers: &Peers, answered: Option<(&Propagator, &impl Serialize)>) -> Result<(), Diagnostic> {
    let letter = answered.map(|(propagator, meaning)| {
        let compiled = propagator.compiled();
        let queries = compiled.answers.iter().zip(&compiled.tabulated.queries);
        (meaning, Vec::from_iter(queries.map(|(relations, query)| (relations.map(|id| id.0), query.variables.len()))))
    });
    (1..peers.count()).for_each(|to| peers.send(to, &letter));
    peers.barrier()
}

/// Waits for what process 0 announces, and returns that with this process's rows.
pub fn receive<T: DeserializeOwned>(peers: &Peers, pool: &Pool) -> Result<Option<(T, Rows)>, Diagnostic> {
    type Positions = Vec<([u32; 2], usize)>;
    let letter: Option<(T, Positions)> = peers.receive(0)?;
    let outputs = locked(&peers.outputs).take().filter(|_| letter.is_some()).map(|wait| wait()).unwrap_or_default();
    peers.barrier()?;
    outputs.iter().for_each(|(_, rows)| pool.prefetch(rows.values()));
    let table = |relation: u32, width: usize| {
        let mut table = Table::new(width);
        outputs.iter().filter(|output| output.0 == relation).for_each(|output| table.append(&output.1));
        table
    };
    let tables = |([possible, certain], width): ([u32; 2], usize)| [certain, possible].map(|id| table(id, width));
    Ok(letter.map(|(meaning, queries)| (meaning, queries.into_iter().map(tables).collect())))
}
