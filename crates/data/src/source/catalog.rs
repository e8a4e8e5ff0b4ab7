//! Lists the tables of all sources, and reads their headers and rows on demand.

use std::path::{Path, PathBuf};
use std::time::Instant;

use hashbrown::HashSet;
use itertools::Itertools;

use certes_base::value::Pool;
use certes_base::{Diagnostic, activity};

use super::frame::{ColumnSpec, Field, Frame, Header, Places};
use super::memory::MemoryTable;
use super::{DRIVERS, DataSource, Driver, SourceOptions, Storage};
use crate::disk::{shown, unreadable};
use crate::extract::Dialect;
use crate::report::Report;

/// How a table came into the catalog.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Discovery {
    /// The user named this very table.
    Named,
    InFolder,
    InDatabase,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TableId(pub usize);

pub struct CatalogEntry {
    pub name: String,
    /// The table's file or database, without any password.
    pub place: String,
    pub discovery: Discovery,
    source: usize,
    header: Option<Header>,
}

/// Every table in `--data` and in memory.
#[derive(Default)]
pub struct TableCatalog {
    sources: Vec<Box<dyn DataSource>>,
    /// The tables, indexed by [`TableId`].
    pub entries: Vec<CatalogEntry>,
    pub dialect: Dialect,
    /// The end of the time for locks, which is also the end of that for procedures.
    pub deadline: Option<Instant>,
    /// See [`Request::ignores_other_tables`](crate::Request::ignores_other_tables).
    pub ignores_others: bool,
}

impl TableCatalog {
    /// Opens each file, folder or URL in `data`. A file counts once, however often it is named.
    pub fn open(
        data: &[PathBuf],
        in_memory: &[MemoryTable],
        options: &SourceOptions,
        report: &mut Report,
    ) -> TableCatalog {
        let mut catalog = TableCatalog { deadline: options.deadline, ..TableCatalog::default() };
        let mut seen = HashSet::new();
        for path in data {
            for file in report.accept(files_at(path)).unwrap_or_default() {
                if seen.insert(file.canonicalize().unwrap_or_else(|_| file.clone())) {
                    let discovery = if file == *path { Discovery::Named } else { Discovery::InFolder };
                    let opened = catalog.open_source(&file, discovery, options, report);
                    report.accept(opened);
                }
            }
        }
        for table in in_memory {
            report.accept(catalog.add(Box::new(table.clone()), &table.name, Discovery::Named));
        }
        catalog
    }

    pub fn without_tables(&self) -> TableCatalog {
        TableCatalog { deadline: self.deadline, ..TableCatalog::default() }
    }

    fn open_source(
        &mut self,
        path: &Path,
        discovery: Discovery,
        options: &SourceOptions,
        report: &mut Report,
    ) -> Result<(), Diagnostic> {
        let Driver { storage, open, .. } = *driver_for(path);
        if let Storage::Server(dialect) = storage {
            self.dialect = dialect;
        }
        let discovery = if storage == Storage::TableFile { discovery } else { Discovery::InDatabase };
        self.add(open(path, options, report)?, &shown(path), discovery)
    }

    fn add(&mut self, mut source: Box<dyn DataSource>, place: &str, discovery: Discovery) -> Result<(), Diagnostic> {
        let position = self.sources.len();
        let entry = |name| CatalogEntry { name, place: place.to_owned(), discovery, source: position, header: None };
        self.entries.extend(source.tables()?.into_iter().map(entry));
        self.sources.push(source);
        Ok(())
    }

    pub fn header(&mut self, table: TableId, report: &mut Report) -> Result<&Header, Diagnostic> {
        let CatalogEntry { name, source, header, .. } = &mut self.entries[table.0];
        match header {
            Some(header) => Ok(header),
            None => Ok(header.insert(self.sources[*source].header(name, report)?)),
        }
    }

    /// Returns the header. If a guess has left out a title, and that header does not fit while the title does as the
    /// name of the only column, it returns the title.
    pub fn fitting_header(
        &mut self,
        table: TableId,
        fits: impl Fn(&Header) -> bool,
        report: &mut Report,
    ) -> Result<&Header, Diagnostic> {
        if !fits(self.header(table, report)?) {
            let entry = &mut self.entries[table.0];
            if self.sources[entry.source].read_as_one_column(&fits, report) {
                entry.header = None;
            }
        }
        self.header(table, report)
    }

    /// Has each source prepare to read these tables in one snapshot.
    pub fn begin(&mut self, tables: impl Iterator<Item = TableId>, report: &mut Report) -> Result<(), Diagnostic> {
        let named = tables.map(|table| &self.entries[table.0]).map(|entry| (entry.source, entry.name.as_str()));
        let by_source = named.into_group_map().into_iter().sorted();
        by_source.into_iter().try_for_each(|(source, names)| self.sources[source].begin(&names, report))
    }

    pub fn read(
        &mut self,
        table: TableId,
        specs: Vec<ColumnSpec>,
        pool: &Pool,
        report: &mut Report,
    ) -> Result<(Frame, Places), Diagnostic> {
        let header = self.header(table, report)?.clone();
        let CatalogEntry { name, source, .. } = &self.entries[table.0];
        let _reading = activity::reading(name);
        let is_stored = |spec: &ColumnSpec| header.has_rowid || spec.field != Field::Rowid;
        let stored = Vec::from_iter(specs.iter().copied().filter(is_stored));
        let mut scan = self.sources[*source].scan(&header, name, &stored, report)?;
        for (position, spec) in specs.iter().enumerate().filter(|(_, spec)| !is_stored(spec)) {
            scan.number_rows(position, spec.kind);
        }
        Frame::new(name, header, specs, scan, pool)
    }
}

fn driver_for(path: &Path) -> &'static Driver {
    DRIVERS.iter().find(|driver| (driver.accepts)(path)).expect("the last driver accepts every path")
}

/// Returns the path itself, or the files of a folder that hold a table each.
fn files_at(path: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    let is_url = matches!(driver_for(path).storage, Storage::Server(_));
    if is_url || !path.metadata().map_err(|error| unreadable(path, &error))?.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let entries = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.map_err(|error| unreadable(path, &error))?;
    let is_hidden = |file: &Path| file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    files.retain(|file| driver_for(file).storage == Storage::TableFile && !is_hidden(file));
    files.sort();
    if files.is_empty() {
        Err(Diagnostic::error(format!("folder `{}` holds no `.csv` or `.tsv` file", path.display())))
    } else {
        Ok(files)
    }
}
