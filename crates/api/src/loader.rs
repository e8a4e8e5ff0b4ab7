//! Loads a knowledge base from files, texts and tables.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use certes_base::Error;
use certes_data as data;
use certes_data::state::facts::Facts;
use certes_data::state::input::Input;
use certes_data::state::origin::Origin;
use certes_data::{Dates, DecimalMark, MemoryTable, Request, Strictness};
#[cfg(feature = "sql")]
use certes_export::query::Provenance;
use certes_sql::{Database, Declarations, Layout};

use crate::knowledge_base::KnowledgeBase;
use crate::table::Table;

/// Says what a [`KnowledgeBase`] is made from. Every method adds to what earlier calls gave.
///
/// Large inputs are read on the threads of rayon's pool.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Loader {
    #[doc(hidden)]
    pub request: Request,
    pub(crate) declarations: Declarations,
}

impl KnowledgeBase {
    /// Starts to say what to load.
    pub fn loader() -> Loader {
        Loader::default()
    }
}

impl Loader {
    /// Adds an IDP3 or a DIMACS file.
    pub fn file(mut self, path: impl Into<PathBuf>) -> Loader {
        self.request.inputs.push(data::Input::File(path.into()));
        self
    }

    /// Adds the text of such a file. Messages call it by `name`.
    pub fn text(mut self, name: impl Into<String>, text: impl Into<String>) -> Loader {
        self.request.inputs.push(data::Input::Text { name: name.into(), text: text.into() });
        self
    }

    /// Chooses a theory block. If none is chosen, all are used.
    pub fn theory(mut self, name: impl Into<String>) -> Loader {
        self.request.theories.push(name.into());
        self
    }

    /// Makes a theory block part of the goal of [`KnowledgeBase::witness`]. It is assumed only if it is chosen too.
    pub fn goal(mut self, name: impl Into<String>) -> Loader {
        self.request.goals.push(name.into());
        self
    }

    /// Chooses a structure block. If none is chosen, all are used.
    pub fn structure(mut self, name: impl Into<String>) -> Loader {
        self.request.structures.push(name.into());
        self
    }

    /// Uses no structure block unless it is chosen.
    pub fn without_structures(mut self) -> Loader {
        self.request.skips_structures = true;
        self
    }

    /// Adds a table, which is read as a file `name.csv` would be. One without columns is an empty table of any width.
    pub fn table(mut self, name: impl Into<String>, table: Table) -> Loader {
        self.request.tables.push(MemoryTable { name: name.into(), columns: table.columns, declared: table.declared });
        self
    }

    /// Has each SQLite file read by a process that this command starts: a program that acts as `certes`, and its first
    /// arguments. A program needs that if it opens the same file with another copy of SQLite.
    pub fn sqlite_reader(mut self, command: impl IntoIterator<Item = impl Into<OsString>>) -> Loader {
        self.request.sqlite_reader = command.into_iter().map(Into::into).collect();
        self
    }

    /// Stops the procedures that interpret symbols, and any wait for a database, after this long, with an
    /// [error](Error::is_timeout).
    pub fn timeout(mut self, timeout: Duration) -> Loader {
        self.request.timeout = Some(timeout);
        self
    }

    /// Adds a text file with a header, a Parquet file, a folder of them, a SQLite file, a PostgreSQL URL, or `-` for
    /// standard input. `NAME=PATH` gives the table of a file another name.
    pub fn data(mut self, path: impl Into<PathBuf>) -> Loader {
        self.request.data.push(path.into());
        self
    }

    /// Names the encoding, such as `windows-1252`, of the files that are neither UTF-8 nor UTF-16. By default it is
    /// guessed, with a warning.
    pub fn encoding(mut self, label: impl Into<String>) -> Loader {
        self.request.encoding = Some(label.into());
        self
    }

    /// Says how CSV and TSV files write numbers. By default each column tells, or is refused.
    pub fn decimal_mark(mut self, mark: DecimalMark) -> Loader {
        self.request.decimal_mark = Some(mark);
        self
    }

    /// Says how CSV and TSV files write dates. By default each column tells, or is refused.
    pub fn dates(mut self, dates: Dates) -> Loader {
        self.request.dates = Some(dates);
        self
    }

    /// Says on which line, from 1, CSV and TSV files have their header. By default it is the first that is no title.
    pub fn header_line(mut self, line: usize) -> Loader {
        self.request.header_line = Some(line);
        self
    }

    /// Says that a cell with this text is a missing value, whatever its source. The usual markers then are none, apart
    /// from the empty cell.
    pub fn null(mut self, text: impl Into<String>) -> Loader {
        self.request.nulls.push(text.into());
        self
    }

    /// Says that a missing value in a column means that there is no value. It is `TABLE.COLUMN`, or `*` for all.
    pub fn none(mut self, column: impl Into<String>) -> Loader {
        self.request.none.push(column.into());
        self
    }

    /// Adds one fact, as [`Session::update`](crate::session::Session::update) asserts it.
    pub fn assert(mut self, literal: impl Into<String>) -> Loader {
        self.request.literals.push(literal.into());
        self
    }

    /// Reads only the tables that this query and the theory depend on. The symbols of the others cannot be asked about.
    /// A later call replaces an earlier one.
    pub fn query(mut self, query: impl Into<String>) -> Loader {
        self.request.query = Some(query.into());
        self
    }

    /// Checks every block, also those that could not be used together, and returns the warnings.
    ///
    /// # Errors
    ///
    /// With every error that was found.
    pub fn check(&self) -> Result<Vec<String>, Error> {
        let warnings = data::check(&self.request)?;
        if !self.request.literals.is_empty() {
            self.load()?;
        }
        Ok(warnings)
    }

    /// Reads the input, and merges the chosen blocks. Tables without any file or text get the knowledge base that
    /// [`Loader::describe`] prints.
    ///
    /// # Errors
    ///
    /// If a file cannot be read, or its syntax, its names or its types are wrong.
    pub fn load(&self) -> Result<KnowledgeBase, Error> {
        self.load_as_stated(None)?.with_doubts()
    }

    /// Loads all that a `SELECT` statement needs, if there is one. No cell is set aside yet.
    pub(crate) fn load_as_stated(&self, statement: Option<&str>) -> Result<KnowledgeBase, Error> {
        let loaded = self.database().load(statement)?;
        let (extracts, declarations) = (loaded.extracts.clone(), self.declarations.clone());
        let layout = Arc::new(Layout { keys: Database::keys(&declarations, &loaded), extracts, declarations });
        let origin = Arc::new(Origin { sources: loaded.sources, names: loaded.names, warnings: loaded.warnings });
        let mut input = Input::new(loaded.problem);
        let is_follower = self.request.division.as_ref().is_some_and(|own| own.peers.process > 0);
        let asserted = if self.request.literals.is_empty() || is_follower {
            Vec::new()
        } else {
            let mut facts = Facts::new(input);
            let edits = origin.edit(&mut facts, &[], &[], &self.request.literals, Strictness::Strict)?;
            input = facts.into_input();
            edits
        };
        // Only the SQL export has to tell the asserted facts from the rows of the tables.
        #[cfg(not(feature = "sql"))]
        drop(asserted);
        let mut warnings = [&origin.warnings[..], &loaded.missing].concat();
        if !self.request.skips_structures && !is_follower {
            warnings.extend(data::warnings_with_data(&input, loaded.query.as_ref(), &origin.sources));
        }
        Ok(KnowledgeBase {
            input,
            goal: Arc::new(loaded.goal),
            origin,
            tables: loaded.tables,
            layout,
            #[cfg(feature = "sql")]
            provenance: Some(Provenance {
                dialect: loaded.dialect,
                extracts: loaded.extracts,
                written: loaded.written,
                asserted,
            }),
            warnings,
            stated: None,
            loaded: None,
            reusable: Default::default(),
        })
    }
}
