//! Counts the rows of tables that give each row of a target.
//!
//! This is the counting algorithm for incremental view maintenance (Gupta, Mumick and Subrahmanian, "Maintaining views
//! incrementally", 1993), for views that are unions of projections. A row is in the target just while its count is
//! positive, so a change costs one look-up for each projection.
//!
//! The rows are those that loading would make of the same tables, and a row with a missing value keeps its id for as
//! long as it is listed.

use hashbrown::HashMap;
use smallvec::SmallVec;

use certes_base::value::Value;
use certes_lang::logic::resolve::Target;
use certes_lang::logic::{Problem, Truth};

use super::List;
use super::rows::RowId;
use crate::tables::Projection;

/// What is counted. In a list of a function's values it is the arguments. In any other list it is the row, with its id
/// if it has a missing value.
pub type Key = SmallVec<[Value; 4]>;

fn lists_values((target, side): List, problem: &Problem) -> bool {
    target.shape(&problem.vocabulary).arrow && matches!(side, None | Some(Truth::True))
}

/// Returns a row's key, and the value that it gives that key.
pub fn split(list: List, mut row: Key, problem: &Problem) -> (Key, Value) {
    let value = if lists_values(list, problem) { row.pop() } else { None };
    (row, value.unwrap_or(Value::ONE))
}

/// Returns what one row of a table adds to the target of a projection.
pub fn contribution(
    projection: &Projection,
    cell: impl Fn(usize) -> Value,
    row: RowId,
    problem: &Problem,
) -> Option<(List, Key, Value)> {
    (!projection.leaves_out(&cell)).then_some(())?;
    let list = (projection.target, projection.side_for(projection.flag.map_or(Value::ONE, &cell))?);
    let (mut key, value) = split(list, projection.columns.iter().map(|&column| cell(column)).collect(), problem);
    match projection.target {
        _ if !key.contains(&Value::MISSING) => {}
        Target::Type(_) => return None,
        Target::Symbol(_) => key.push(problem.pool.integer(projection.numbering.id(row.0))),
    }
    Some((list, key, value))
}

/// The values that are given to one key.
#[derive(Clone, Default)]
pub struct ValueCounts {
    /// Each value with the number of rows that give it, which is not zero.
    counts: SmallVec<[(Value, u32); 2]>,
    /// The id under which a missing value is listed.
    id: Option<i64>,
}

impl ValueCounts {
    fn change(&mut self, value: Value, added: bool) {
        match self.counts.iter_mut().find(|(counted, _)| *counted == value) {
            Some((_, count)) if added => *count += 1,
            Some((_, count)) => *count -= 1,
            None => self.counts.push((value, 1)),
        }
        self.counts.retain(|(_, count)| *count > 0);
    }

    /// Returns the rows of the target under this key. A function's missing value is listed only while no row gives the
    /// value.
    pub fn rows(&self, list: List, key: &[Value], problem: &Problem) -> Vec<Vec<Value>> {
        let values = self.counts.iter().map(|&(value, _)| value);
        match (&self.counts[..], self.id) {
            _ if !lists_values(list, problem) => values.map(|_| key.to_vec()).collect(),
            ([(Value::MISSING, _)], Some(id)) => vec![[key, &[Value::MISSING, problem.pool.integer(id)]].concat()],
            _ => values.filter(|&value| value != Value::MISSING).map(|value| [key, &[value]].concat()).collect(),
        }
    }
}

#[derive(Clone, Default)]
pub struct Counts(HashMap<Key, ValueCounts>);

impl Counts {
    pub fn get(&self, key: &Key) -> ValueCounts {
        self.0.get(key).cloned().unwrap_or_default()
    }

    pub fn set(&mut self, key: Key, values: ValueCounts) {
        if values.counts.is_empty() {
            self.0.remove(&key);
        } else {
            self.0.insert(key, values);
        }
    }

    /// Counts a row that was there from the start.
    pub fn load(&mut self, key: Key, value: Value, id: i64) {
        let values = self.0.entry(key).or_default();
        values.change(value, true);
        if value == Value::MISSING {
            values.id = Some(values.id.map_or(id, |least| least.min(id)));
        }
    }

    pub fn change(&mut self, key: Key, value: Value, id: i64, added: bool) {
        let mut values = self.get(&key);
        values.change(value, added);
        values.id = values.id.or((value == Value::MISSING).then_some(id));
        self.set(key, values);
    }
}
