//! Loads a [`Problem`](certes_lang::logic::Problem) from knowledge bases, DIMACS and tables, and keeps it editable.
//!
//! [`load`] parses the inputs (`files`), chooses blocks (`choice`), reads the tables that they need (`tables`),
//! and merges all rows into one structure (`assemble`). A session then changes the tables (`store`) and the
//! structure ([`state`]). Both ways, the rows obey the rules in `integrity`, and no source is ever written to.

mod assemble;
mod choice;
#[cfg(feature = "lua")]
mod declarations;
mod division;
mod extract;
mod files;
mod integrity;
mod lint;
mod load;
#[cfg(feature = "lua")]
pub mod lua;
mod names;
mod request;
mod row_list;
pub mod spelling;
pub mod state;
mod store;
mod survey;
mod tables;
#[cfg(test)]
mod tests;

pub use certes_lang::logic::resolve::Target;
pub use certes_source::{
    CellKind, ColumnSpec, Dates, DecimalMark, Declared, Decoder, Dialect, Field, ForeignKey, Frame, MISSING_MARKS,
    MemoryTable, READER_FLAG, ROWID, encoding, is_not_finite, matching, monitor, read_text, reads_standard_input,
    serve_sqlite, unmarked_utf16,
};

#[cfg(feature = "lua")]
pub use self::declarations::Declarations;
pub use self::division::{Division, agree};
pub use self::extract::{Extract, Written};
pub use self::load::{Loaded, check, load, warnings_with_data};
pub use self::names::{Fact, Names, Strictness};
pub use self::request::{Input, Request};
pub use self::store::{Datum, Fingerprint, RowName, Step, TableChange, TableEdit, TableRow, Tables};
pub use self::survey::Survey;
