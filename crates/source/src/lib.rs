//! Where tables come from: text files, Parquet, SQLite, PostgreSQL, streams and memory.
//!
//! Nothing is ever written. Opening a source only lists its tables. A table is then read once, and only the columns
//! that are asked for.
//!
//! A new kind of source is a module that implements `DataSource` and defines a `Driver`, and an entry in the `DRIVERS`
//! of the catalog.

mod catalog;
mod convention;
mod csv;
pub mod dates;
mod decode;
mod decoder;
mod dialect;
pub mod disk;
mod driver;
mod event;
mod format;
mod frame;
mod header;
mod kind;
mod memory;
pub mod monitor;
mod notation;
mod parquet;
mod postgres;
mod report;
mod scan;
mod sqlite;
mod stream;
mod text_file;
mod text_share;

pub use self::catalog::{Discovery, Extras, TableCatalog, TableId, reads_standard_input};
pub use self::convention::Convention;
pub use self::csv::splitter::MISSING_MARKS;
pub use self::decode::{encoding, normalize, read_text, unmarked_utf16};
pub use self::decoder::Decoder;
pub use self::dialect::Dialect;
pub use self::driver::SourceOptions;
pub use self::format::{Dates, DecimalMark, FormatOptions};
pub use self::frame::{Column, Frame};
pub use self::header::{ColumnSpec, Declared, Field, ForeignKey, Header, ROWID, matching};
pub use self::kind::{BadCell, CellKind, as_text, is_not_finite};
pub use self::memory::MemoryTable;
pub use self::report::Report;
pub use self::scan::Places;
pub use self::sqlite::{READER_FLAG, serve as serve_sqlite};
