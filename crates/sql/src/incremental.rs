//! Turns the changes to a statement's queries into the changes to its answer, at a cost that follows those.
//!
//! Without a limit, each row of the answer comes from the rows of the queries that begin with the same values, which
//! are its group. Only the groups that have changed are read again.

use hashbrown::{HashMap, HashSet};

use certes_base::value::{Table, Value};
use certes_lang::logic::Tuple;

use crate::answer::{Cell, Row};

/// A row, after the position of its query and whether it is certain.
type Member = (usize, bool, Tuple);

/// Returns the cells of the answer's rows, each with whether it is certain, given some whole groups.
pub type Reader<'a> = &'a dyn Fn(&mut [[Table; 2]]) -> Vec<(Vec<Cell>, bool)>;

pub struct Groups {
    /// The branch of each query, and the number of columns that tell its groups apart.
    keys: Vec<(usize, usize)>,
    members: HashMap<(usize, Tuple), Vec<Member>>,
    /// How many groups give each row that is only possible.
    possible: HashMap<Vec<Cell>, u64>,
    /// The rows that the queries have gained (`true`) and lost since the last report.
    pending: Vec<(Member, bool)>,
}

impl Groups {
    /// Starts from the certain and the possible rows of each query, and the answer that they give.
    pub fn new(keys: Vec<(usize, usize)>, rows: &[[HashSet<Tuple>; 2]], answer: &[Row]) -> Groups {
        let possible = answer.iter().filter(|row| row.least == 0).map(|row| (row.cells.clone(), row.most)).collect();
        let mut groups = Groups { keys, members: HashMap::new(), possible, pending: Vec::new() };
        for (query, rows) in rows.iter().enumerate() {
            for (rows, is_certain) in rows.iter().zip([true, false]) {
                rows.iter().for_each(|row| groups.apply((query, is_certain, row.clone()), true));
            }
        }
        groups
    }

    pub fn note(&mut self, query: usize, is_certain: bool, row: &[Value], is_added: bool) {
        self.pending.push(((query, is_certain, row.into()), is_added));
    }

    fn key(&self, (query, _, row): &Member) -> (usize, Tuple) {
        let (branch, width) = self.keys[*query];
        (branch, row[..width].into())
    }

    fn apply(&mut self, member: Member, is_added: bool) {
        let key = self.key(&member);
        let group = self.members.entry(key.clone()).or_default();
        if is_added {
            group.push(member)
        } else {
            group.retain(|own| *own != member)
        }
        if group.is_empty() {
            self.members.remove(&key);
        }
    }

    /// Returns each row that the answer has gained (`true`) or lost. `empty` has the tables of the queries, without
    /// rows.
    pub fn report(&mut self, empty: &[[Table; 2]], read: Reader<'_>) -> Vec<(bool, Row)> {
        let touched = HashSet::<_>::from_iter(self.pending.iter().map(|(member, _)| self.key(member)));
        let rows_of = |groups: &Groups| {
            let mut tables = empty.to_vec();
            let members = touched.iter().filter_map(|key| groups.members.get(key)).flatten();
            members.for_each(|(query, is_certain, row)| tables[*query][usize::from(!is_certain)].push(row));
            read(&mut tables)
        };
        let old = rows_of(self);
        std::mem::take(&mut self.pending).into_iter().for_each(|(member, is_added)| self.apply(member, is_added));
        let all =
            Vec::from_iter(old.into_iter().map(|row| (row, -1)).chain(rows_of(self).into_iter().map(|row| (row, 1))));
        let mut net = HashMap::<_, i64>::new();
        all.iter().for_each(|(row, sign)| *net.entry(row).or_default() += sign);
        let mut changes = Vec::new();
        for (row @ (cells, is_certain), _) in &all {
            let Some(gain) = net.remove(row).filter(|&gain| gain != 0) else { continue };
            let row = |most| Row { cells: cells.clone(), least: (*is_certain).into(), most };
            if *is_certain {
                changes.extend((0..gain.abs()).map(|_| (gain > 0, row(1))));
                continue;
            }
            let before = self.possible.remove(cells).unwrap_or(0);
            let after = before.saturating_add_signed(gain);
            self.possible.extend((after > 0).then(|| (cells.clone(), after)));
            changes.extend(
                [(false, before), (true, after)]
                    .into_iter()
                    .filter(|own| own.1 > 0)
                    .map(|(is_added, most)| (is_added, row(most))),
            );
        }
        changes.sort_by_key(|change| change.0);
        changes
    }
}
