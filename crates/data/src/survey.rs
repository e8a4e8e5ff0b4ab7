//! Looks at tables before there is a vocabulary for them: their names, their columns, and what those hold.

use certes_base::value::{Pool, Value};
use certes_base::{Diagnostic, Error};

use crate::load::{Loaded, load_from};
use crate::request::Request;
use certes_source::Report;
use certes_source::{CellKind, ColumnSpec, Declared, Field, TableCatalog, TableId};

/// The open sources of a request. It gives no warnings about their tables, since loading those gives the same.
#[derive(Default)]
pub struct Survey {
    catalog: TableCatalog,
    report: Report,
    /// The warnings from opening the sources.
    warnings: Vec<String>,
}

impl Survey {
    pub fn open(request: &Request) -> Result<Survey, Error> {
        let mut report = Report::default();
        let catalog = request.open_catalog(&mut report);
        Ok(Survey { catalog, warnings: report.clone().into_warnings()?, report })
    }

    /// Loads a request from the sources that are open, so that no stream has to be read twice.
    pub fn load(mut self, request: &Request) -> Result<Loaded, Error> {
        self.catalog.forget_headers();
        self.catalog.ignores_others = request.ignores_other_tables;
        let mut loaded = load_from(request, Some(self.catalog))?;
        loaded.warnings.splice(..0, self.warnings);
        Ok(loaded)
    }

    /// Returns the names of the tables. The other methods take a position among these.
    pub fn tables(&self) -> Vec<String> {
        self.catalog.entries.iter().map(|entry| entry.name.clone()).collect()
    }

    fn error(&self, diagnostic: Diagnostic) -> Error {
        Error::new(&self.report.sources, vec![diagnostic])
    }

    /// Returns the names of a table's columns, and what its database says about it.
    pub fn columns(&mut self, table: usize) -> Result<(Vec<String>, Declared), Error> {
        let header = self.catalog.header(TableId(table), &mut self.report);
        header.map(|header| (header.columns.clone(), header.declared.clone())).map_err(|error| self.error(error))
    }

    /// Reads some columns, and returns the distinct elements of each. Of those that need no pool, one integer and one
    /// decimal stand for all. In a cluster they are those of this process's share.
    pub fn elements(
        &mut self,
        table: usize,
        columns: &[usize],
        kind: CellKind,
        pool: &Pool,
    ) -> Result<Vec<Vec<Value>>, Error> {
        let specs = columns.iter().map(|&column| ColumnSpec { field: Field::At(column), kind });
        self.catalog.set_divided(TableId(table), true);
        let read = self.catalog.read(TableId(table), specs.collect(), pool, &mut self.report);
        let (frame, _) = read.map_err(|error| self.error(error))?;
        let distinct = |values: &[Value]| {
            let mut is_seen = vec![false; pool.size() + 2];
            let slot = |value: Value| {
                value.position().map_or(usize::from(value.as_small().is_some()), |position| position + 2)
            };
            let known = values.iter().copied().filter(|&value| value != Value::MISSING);
            known.filter(|&value| !std::mem::replace(&mut is_seen[slot(value)], true)).collect()
        };
        Ok(frame.columns.iter().map(|column| distinct(&column.values)).collect())
    }
}
