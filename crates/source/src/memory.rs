//! A table that a program has handed over.

use std::sync::Arc;

use certes_base::{Diagnostic, counted};

use crate::decoder::Decoder;
use crate::driver::DataSource;
use crate::header::{ColumnSpec, Declared, Field, Header};
use crate::report::Report;
use crate::scan::{Places, Scan};

#[derive(Clone)]
pub struct MemoryTable {
    pub name: String,
    /// The named columns. Each is of [`CellKind::Any`](crate::CellKind::Any), which loses nothing.
    pub columns: Vec<(String, Arc<Decoder>)>,
    /// The types of the columns, as far as the program knows them.
    pub declared: Declared,
}

impl DataSource for MemoryTable {
    fn tables(&mut self) -> Result<Vec<String>, Diagnostic> {
        Ok(vec![self.name.clone()])
    }

    fn header(&mut self, table: &str, report: &mut Report) -> Result<Header, Diagnostic> {
        if let Some([a, b]) = self.columns.array_windows().find(|[a, b]| a.1.len() != b.1.len()) {
            let lengths = format!("`{}` has {}, and `{}` has {}", a.0, counted(a.1.len(), "cell"), b.0, b.1.len());
            return Err(Diagnostic::error(format!("the columns of table `{table}` differ in length")).note(lengths));
        }
        let names = self.columns.iter().map(|(name, _)| name.clone()).collect();
        Ok(Header { declared: self.declared.clone(), ..Header::of_database("data", table, names, true, report) })
    }

    fn scan(&mut self, header: &Header, _: &str, specs: &[ColumnSpec], _: &mut Report) -> Result<Scan, Diagnostic> {
        let len = self.columns.first().map_or(0, |(_, cells)| cells.len());
        let column = |spec: &ColumnSpec| match spec.field {
            Field::At(position) => vec![self.columns[position].1.read_as(spec.kind)],
            Field::Rowid => Vec::new(),
        };
        Ok(Scan::of_chunks(specs.iter().map(column).collect(), len, len as i64, Places::Counted(header.span)))
    }
}
