//! Lists the tables of all sources, and reads their headers and rows on demand.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use hashbrown::HashSet;
use itertools::Itertools;

use certes_base::value::Pool;
use certes_base::value::peers::Peers;
use certes_base::{Diagnostic, activity};

use crate::csv::CsvText;
use crate::dialect::Dialect;
use crate::disk::{files_in, has_extension, shown, unreadable};
use crate::driver::{DataSource, Driver, Share, SourceOptions, Storage};
use crate::frame::Frame;
use crate::header::{ColumnSpec, Field, Header};
use crate::kind::CellKind;
use crate::memory::MemoryTable;
use crate::report::Report;
use crate::scan::{Places, Scan};
use crate::{parquet, postgres, sqlite, stream, text_file};

/// The first driver that accepts an argument of `--data` opens it. SQLite accepts every file, so it stays last.
const DRIVERS: &[Driver] = &[postgres::DRIVER, stream::DRIVER, text_file::DRIVER, parquet::DRIVER, sqlite::DRIVER];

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
    /// Whether another process reads all its rows.
    is_skipped: bool,
}

/// What is read of a table beyond the columns that interpret something.
#[derive(Clone, Default)]
pub struct Extras {
    /// Whether to read what identifies each row: its `rowid`, and the columns of the table's keys.
    pub has_keys: bool,
    /// Whether to find the line of each row of a text file.
    pub has_lines: bool,
    /// Further columns, each with the name of its table.
    pub columns: Vec<(String, ColumnSpec)>,
}

impl Extras {
    fn add_to(&self, specs: &mut Vec<ColumnSpec>, table: &str, header: &Header) {
        let keys = header.declared.primary_key.iter().chain(header.declared.unique.iter().flatten());
        let keys = keys.filter_map(|column| header.field(column, table).ok());
        for field in keys.chain([Field::Rowid]).filter(|_| self.has_keys) {
            let is_new = specs.iter().all(|spec| spec.field != field);
            specs.extend(is_new.then_some(ColumnSpec { field, kind: CellKind::Any }));
        }
        for (_, spec) in self.columns.iter().filter(|column| column.0 == table) {
            specs.extend((!specs.contains(spec)).then_some(*spec));
        }
    }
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
    /// Whether a table that interprets nothing goes without a message.
    pub ignores_others: bool,
    nulls: Arc<[String]>,
    pub share: Share,
    pub extras: Extras,
}

impl TableCatalog {
    /// Opens each file, folder or URL in `data`. A file counts once, however often it is named.
    pub fn open(
        data: &[PathBuf],
        in_memory: &[MemoryTable],
        options: &SourceOptions,
        report: &mut Report,
    ) -> TableCatalog {
        let share = |peers: &Arc<Peers>| Share { process: peers.process, processes: peers.count() };
        let (deadline, share) = (options.deadline, options.peers.as_ref().map(share).unwrap_or_default());
        let mut catalog = TableCatalog { deadline, share, nulls: options.nulls[..].into(), ..TableCatalog::default() };
        let mut seen = HashSet::new();
        for path in data {
            if let Some((name, path)) = named(path) {
                let opened = catalog.open_named(name, path, options, report);
                report.accept(opened);
                continue;
            }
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

    /// Opens a file or a stream, and gives its table another name.
    fn open_named(
        &mut self,
        name: &str,
        path: &Path,
        options: &SourceOptions,
        report: &mut Report,
    ) -> Result<(), Diagnostic> {
        if driver_for(path).storage != Storage::TableFile {
            let error =
                Diagnostic::error(format!("`{}` is not one table, so it cannot be called `{name}`", shown(path)));
            return Err(error.note("only a text file, a Parquet file, a folder of those, or `-` takes a name"));
        }
        self.open_source(path, Discovery::Named, options, report)?;
        self.entries.last_mut().into_iter().for_each(|entry| name.clone_into(&mut entry.name));
        Ok(())
    }

    /// Has the headers read again, so that they point into the texts of another report.
    pub fn forget_headers(&mut self) {
        self.entries.iter_mut().for_each(|entry| entry.header = None);
    }

    /// Says whether this process reads only its share of a table. One that its source cannot divide goes to one
    /// process.
    pub fn set_divided(&mut self, table: TableId, is_divided: bool) {
        let (share, entry) = (if is_divided { self.share } else { Share::default() }, &mut self.entries[table.0]);
        entry.is_skipped = !self.sources[entry.source].divide(share) && table.0 % share.processes != share.process;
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
        let entry = |name| CatalogEntry {
            name,
            place: place.to_owned(),
            discovery,
            source: position,
            header: None,
            is_skipped: false,
        };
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
        mut specs: Vec<ColumnSpec>,
        pool: &Pool,
        report: &mut Report,
    ) -> Result<(Frame, Places), Diagnostic> {
        let header = self.header(table, report)?.clone();
        let CatalogEntry { name, source, place, .. } = &self.entries[table.0];
        self.extras.add_to(&mut specs, name, &header);
        let _reading = activity::reading(name);
        let is_stored = |spec: &ColumnSpec| header.has_rowid || spec.field != Field::Rowid;
        let stored = Vec::from_iter(specs.iter().copied().filter(is_stored));
        let mut scan = match !self.entries[table.0].is_skipped {
            true => self.sources[*source].scan(&header, name, &stored, report)?,
            false => Scan::empty(stored.len(), &header),
        };
        specs.iter().positions(|spec| !is_stored(spec)).for_each(|position| scan.number_rows(position));
        let lines = scan.text.as_ref().filter(|_| self.extras.has_lines).map(CsvText::lines).unwrap_or_default();
        let (frame, places) = Frame::new(name, header, specs, scan, &self.nulls, pool)?;
        Ok((Frame { place: place.clone(), lines: lines.into(), ..frame }, places))
    }
}

fn driver_for(path: &Path) -> &'static Driver {
    DRIVERS.iter().find(|driver| (driver.accepts)(path)).expect("the last driver accepts every path")
}

/// Splits `NAME=PATH`, unless a file is called that.
fn named(argument: &Path) -> Option<(&str, &Path)> {
    let (name, path) = argument.to_str()?.split_once('=')?;
    let is_name = !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_.".contains(c));
    let path = Path::new(path);
    (is_name && !argument.exists() && (path.exists() || stream::is_standard_input(path))).then_some((name, path))
}

/// Returns the path in an argument of `--data`.
pub fn unnamed(argument: &Path) -> &Path {
    named(argument).map_or(argument, |(_, path)| path)
}

pub fn storage(path: &Path) -> Storage {
    driver_for(path).storage
}

/// Returns whether an argument of `--data` is standard input.
pub fn reads_standard_input(argument: &Path) -> bool {
    stream::is_standard_input(unnamed(argument))
}

/// Returns the path itself, or what a folder has that holds a table each. A `.csv` or `.tsv` file hides any other with
/// its name, which is taken for a copy of it.
fn files_at(path: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    let is_url = matches!(driver_for(path).storage, Storage::Server(_));
    let is_one_source = is_url || stream::is_standard_input(path) || has_extension(path, &["parquet"]) && path.is_dir();
    if is_one_source || !path.metadata().map_err(|error| unreadable(path, &error))?.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = files_in(path).map_err(|error| unreadable(path, &error))?;
    let is_plain = |file: &Path| has_extension(file, &["csv", "tsv"]);
    let stem =
        |file: &Path| file.with_extension(if has_extension(file, &["gz"]) { "" } else { "gz" }).with_extension("");
    let plain = HashSet::<PathBuf>::from_iter(files.iter().filter(|file| is_plain(file)).map(|file| stem(file)));
    let has_table = |file: &Path| (text_file::DRIVER.accepts)(file) || (parquet::DRIVER.accepts)(file);
    files.retain(|file| has_table(file) && (is_plain(file) || !plain.contains(&stem(file))));
    if files.is_empty() {
        let error = Diagnostic::error(format!("folder `{}` holds no `.csv` or `.tsv` file", path.display()));
        return Err(error.note("nor is any file in it `.psv`, `.csv.gz` or `.parquet`"));
    }
    Ok(files)
}
