//! Summarises what a table held when it was read, so that a later reading can be compared with it.
//!
//! A cell is hashed as its text, with XXH3, and hashes are added up, so the order of the rows does not count. Journals
//! store these numbers: the way in which they are computed must not change.

use std::collections::BTreeMap;
use std::fmt::Write;

use itertools::Itertools;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use certes_base::counted;
use certes_base::value::{Element, Pool, Value};

use certes_source::Frame;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fingerprint {
    pub table: String,
    rows: usize,
    /// The sum of the hashes of the cells, for each column that was read.
    columns: BTreeMap<String, u64>,
    /// The sum of the hashes of the rows over those columns.
    whole: u64,
}

impl Fingerprint {
    pub(crate) fn of(frame: &Frame, pool: &Pool) -> Fingerprint {
        let named = frame.specs.iter().map(|spec| frame.header.name(spec.field)).zip(&frame.columns);
        let mut rows = vec![0; frame.len];
        let mut columns = BTreeMap::new();
        let mut spelt = String::new();
        for (name, column) in named.unique_by(|(name, _)| *name).sorted_by_key(|(name, _)| *name) {
            let mut sum = 0u64;
            for (row, &value) in rows.iter_mut().zip(&column.values) {
                let cell = match (value != Value::MISSING).then(|| pool.get(value)) {
                    None => 0,
                    Some(Element::Text(text)) => xxh3_64(text.as_bytes()),
                    Some(_) => {
                        spelt.clear();
                        _ = write!(spelt, "{}", pool.display(value));
                        xxh3_64(spelt.as_bytes())
                    }
                };
                sum = sum.wrapping_add(cell);
                *row = xxh3_64_with_seed(&cell.to_le_bytes(), *row);
            }
            columns.insert(name.to_owned(), sum);
        }
        Fingerprint {
            table: frame.name.clone(),
            rows: frame.len,
            columns,
            whole: rows.into_iter().fold(0, u64::wrapping_add),
        }
    }

    /// Returns in words how the table differs from an earlier reading, as far as both have read the same columns.
    pub fn difference(&self, earlier: &Fingerprint) -> Option<String> {
        let table = &self.table;
        let differs = |(name, sum): &(&String, &u64)| earlier.columns.get(*name).is_some_and(|old| old != *sum);
        let changed = self.columns.iter().filter(differs).map(|(name, _)| name).join("`, `");
        if self.rows != earlier.rows {
            Some(format!("table `{table}` had {}, and now has {}", counted(earlier.rows, "row"), self.rows))
        } else if !changed.is_empty() {
            Some(format!("table `{table}` has other values in `{changed}`"))
        } else {
            let is_shuffled = self.columns == earlier.columns && self.whole != earlier.whole;
            is_shuffled.then(|| format!("table `{table}` has the same values in other rows"))
        }
    }
}
