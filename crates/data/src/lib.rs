//! Loads a [`Problem`](certes_lang::logic::Problem) from knowledge bases, DIMACS and tables, and keeps it editable.
//!
//! [`load`] parses the inputs (`files`), chooses blocks (`choice`), reads the tables that they need (`source`,
//! `tables`), and merges all rows into one structure (`assemble`). A session then changes the tables (`store`) and the
//! structure ([`state`]). Both ways, the rows obey the rules in `integrity`, and no source is ever written to.

mod assemble;
mod choice;
#[cfg(feature = "lua")]
mod declarations;
mod decode;
mod disk;
mod extract;
mod files;
mod integrity;
mod lint;
mod load;
#[cfg(feature = "lua")]
pub mod lua;
mod names;
mod report;
mod request;
mod row_list;
mod source;
pub mod spelling;
pub mod state;
mod store;
mod survey;
mod tables;
#[cfg(test)]
mod tests;

pub use certes_lang::logic::resolve::Target;

#[cfg(feature = "lua")]
pub use self::declarations::Declarations;
pub use self::decode::{encoding, read_text, unmarked_utf16};
pub use self::extract::{Dialect, Extract, ROWID, Written};
pub use self::load::{Loaded, check, load, warnings_with_data};
pub use self::names::{Fact, Names, Strictness};
pub use self::request::{Input, Request};
pub use self::source::{
    CellKind, Dates, DecimalMark, Declared, Decoder, MISSING_MARKS, MemoryTable, READER_FLAG, matching, serve_sqlite,
};
pub use self::store::{Datum, Fingerprint, TableChange, TableEdit, TableRow, Tables};
pub use self::survey::Survey;
