//! SQL over tables with missing values, as a front end to the logic.
//!
//! 1. `text` parses the query, and `schema` finds the types and the constraints of its tables.
//! 2. `bind` resolves names and types, and gives a `plan` in relational algebra.
//! 3. `knowledge` loads the columns that the plan reads. A row is an element, and a column a function of it.
//! 4. `translate` turns the plan into formulas and terms, and `evaluate` has the compiler and the dataflow answer them.
//! 5. `order` sorts the rows, and applies the outermost `LIMIT`.
//!
//! `statement` drives these stages, for tables in a `database` or for `standing` ones, which a session has loaded.
//!
//! In every completion of the data, SQL's rows can be dealt out over the rows of the [`Answer`] so that each fits.

mod answer;
mod bind;
mod catalog;
mod constraints;
mod database;
mod evaluate;
mod fill;
pub mod flat;
mod incremental;
mod knowledge;
mod order;
mod plan;
mod remarks;
mod schema;
mod standing;
mod stated;
mod statement;
mod text;
mod translate;
mod types;
mod why;

pub use self::answer::{Answer, Cell, Datum, PlainAnswer, Row};
pub use self::database::{Database, Form};
pub use self::fill::{Fill, Filled};
pub use self::standing::{Layout, Tables, Watch};
pub use self::statement::Declarations;
