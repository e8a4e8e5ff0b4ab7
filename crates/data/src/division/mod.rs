//! Makes one problem of the shares that the processes of a cluster have loaded.
//!
//! Each has loaded its share as if that were all. Their pools are joined, and process 0 gets what the compiler needs:
//! the elements of the types, the rows with missing values, and statistics. The other rows stay where they are, as
//! [`Part`]s, and each process feeds its own to the dataflow. Only process 0 has a whole problem afterwards.

mod identity;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use itertools::Itertools;

use certes_base::value::peers::Peers;
use certes_base::value::{ElementSet, Part, Run, Summary, Table, Value};
use certes_base::{Diagnostic, Sources};
use certes_lang::logic::resolve::Target;
use certes_lang::logic::{Domain, Interpretation, Problem, SymbolId, Truth, TypeId};

pub use self::identity::agree;

/// Rows are sent this many at a time.
const BATCH: usize = 1 << 16;

/// How the processes of a cluster load their tables.
#[derive(Clone, Debug)]
pub struct Division {
    pub peers: Arc<Peers>,
    /// Whether process 0 gets all rows, as it must to print them or to search.
    pub gathers: bool,
}

impl Division {
    /// Returns the warnings of all processes, each once.
    pub(crate) fn all_warnings(&self, own: &[String]) -> Result<Vec<String>, Diagnostic> {
        Ok(self.peers.exchange::<_, Vec<String>>(|_| own)?.concat().into_iter().unique().collect())
    }

    /// Sends each row to the process that `owner` names, and returns those for this one.
    fn exchange(&self, rows: &Table, owner: impl Fn(&[Value]) -> usize) -> Result<Table, Diagnostic> {
        let mut own = Table::new(rows.arity());
        let most = self.peers.exchange::<_, usize>(|_| rows.len())?.into_iter().max().unwrap_or(0);
        for start in (0..most).step_by(BATCH) {
            let mut outgoing = vec![Vec::new(); self.peers.count()];
            (start..rows.len().min(start + BATCH))
                .map(|at| rows.row(at))
                .for_each(|row| outgoing[owner(row)].extend_from_slice(row));
            let incoming = self.peers.exchange::<_, Vec<Value>>(|to| std::mem::take(&mut outgoing[to]))?;
            incoming.iter().flat_map(|values| values.chunks(rows.arity())).for_each(|row| own.push(row));
        }
        Ok(own)
    }

    /// Gives process 0 the elements that any process has for a type.
    fn combine_type(
        &self,
        problem: &mut Problem,
        ty: TypeId,
        renamed: &dyn Fn(Value) -> Value,
    ) -> Result<(), Diagnostic> {
        let (Domain::Collected(own) | Domain::Enumerated(own)) = &mut problem.structure.domains[ty.index()] else {
            return Ok(());
        };
        let elements =
            |to: usize| (to == 0).then(|| (own.runs().collect_vec(), own.others().map(renamed).collect_vec()));
        for (runs, others) in self.peers.exchange::<_, Option<(Vec<Run>, Vec<Value>)>>(elements)?.into_iter().flatten()
        {
            runs.into_iter().for_each(|run| own.insert_run(run));
            problem.pool.prefetch(&others);
            own.extend(&ElementSet::from_values(&problem.pool, others));
        }
        Ok(())
    }

    /// Returns this process's part of a symbol's rows. Unless they are numbered, another may have read the same.
    fn part(&self, problem: &Problem, rows: Table, id: usize, span: Option<Run>) -> Result<Table, Diagnostic> {
        let pool = &problem.pool;
        let by_hash = |row: &[Value]| {
            let mut hasher = DefaultHasher::new();
            row.hash(&mut hasher);
            hasher.finish() as usize % self.peers.count()
        };
        let mut rows = match span {
            _ if self.gathers => self.exchange(&rows, |_| 0)?,
            None => self.exchange(&rows, by_hash)?,
            Some(_) => rows,
        };
        if self.gathers {
            pool.prefetch(rows.values());
            rows.sort(pool);
            return Ok(rows);
        } else if span.is_none() {
            rows.sort_by_bits();
        }
        let own =
            if span.is_some() { Summary::of(&rows, pool) } else { Summary { rows: rows.len(), ..Summary::default() } };
        let summary = self
            .peers
            .exchange::<_, Summary>(|_| own)?
            .into_iter()
            .fold(Summary::default(), |all, one| all.with(one, pool));
        Ok(rows.as_part(Part { id, span, summary }))
    }

    /// Every process calls this with the targets of which it has read its share, each with whether its rows are
    /// numbered.
    pub(crate) fn combine(
        &self,
        problem: &mut Problem,
        sources: &Sources,
        divided: &[(Target, bool)],
    ) -> Result<(), Diagnostic> {
        let targets = Vec::from_iter(divided.iter().map(|own| own.0));
        agree(&self.peers, problem, sources, &targets)?;
        let values = problem.pool.divide(&self.peers)?;
        let renamed = |value: Value| value.position().map_or(value, |position| values[position]);
        let renamed_rows = |rows: Arc<Table>| {
            let mut rows = Arc::unwrap_or_clone(rows);
            rows.values_mut().iter_mut().for_each(|value| *value = renamed(*value));
            rows
        };
        let mut tables = Vec::new();
        for &(target, is_numbered) in divided {
            let Target::Symbol(id) = target else { continue };
            let given = &mut problem.structure.symbols[id.index()];
            let Interpretation::Closed(rows) = std::mem::replace(given, Interpretation::unknown(0)) else {
                unreachable!("a table that is divided gives closed symbols")
            };
            let (width, span) = (rows.arity(), is_numbered.then(|| own_span(problem, id)));
            let rows = Arc::new(self.part(problem, renamed_rows(rows), tables.len(), span)?);
            problem.structure.symbols[id.index()] = Interpretation::Closed(rows.clone());
            tables.push(rows);
            let missing = problem.structure.missing.remove(&(id, Truth::True));
            let missing = self.exchange(&missing.map_or(Table::new(width + 1), renamed_rows), |_| 0)?;
            problem.pool.prefetch(missing.values());
            problem.structure.missing.extend((!missing.is_empty()).then(|| ((id, Truth::True), Arc::new(missing))));
        }
        for ty in targets.iter().flat_map(|target| target.columns(&problem.vocabulary)).unique().collect_vec() {
            self.combine_type(problem, ty, &renamed)?;
        }
        _ = self.peers.share.set((problem.pool.clone(), tables));
        self.peers.barrier()
    }
}

/// Returns the numbers of the rows that this process has read of a symbol's table.
fn own_span(problem: &Problem, symbol: SymbolId) -> Run {
    let rows = problem.structure.domains[problem.vocabulary[symbol].args[0].index()].elements();
    let ends = rows.and_then(|rows| rows.runs().next().zip(rows.runs().next_back()));
    ends.map_or(Run { from: 1, to: 0 }, |(first, last)| Run { from: first.from, to: last.to })
}
