//! The changes to a set of rows, added up over rounds.

use hashbrown::HashMap;

use certes_base::value::Table;
use certes_lang::logic::Tuple;

/// The net change to a set of rows.
pub enum NetRows {
    /// The added and the removed rows of a single round.
    Tables([Table; 2]),
    /// Rows of this width from several rounds, each with whether it was added.
    Toggled(usize, HashMap<Tuple, bool>),
}

impl NetRows {
    pub(crate) fn add(&mut self, later: [Table; 2]) {
        match self {
            NetRows::Tables(tables) => {
                let first = std::mem::take(tables);
                *self = NetRows::Toggled(first[0].arity(), HashMap::new());
                self.add(first);
                self.add(later);
            }
            NetRows::Toggled(_, toggled) => {
                for (rows, added) in later.iter().zip([true, false]) {
                    rows.rows().for_each(|row| _ = toggled.remove(row).or_else(|| toggled.insert(row.into(), added)));
                }
            }
        }
    }

    /// Returns the added and the removed rows.
    pub fn into_tables(self) -> [Table; 2] {
        match self {
            NetRows::Tables(tables) => tables,
            NetRows::Toggled(width, toggled) => {
                let mut tables = [Table::new(width), Table::new(width)];
                toggled.iter().for_each(|(row, added)| tables[usize::from(!added)].push(row));
                tables
            }
        }
    }
}
