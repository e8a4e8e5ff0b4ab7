//! Rows that a program has in memory.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use crate::data::{Decoder, Kind};
use crate::value::Number;

/// A cell of a table. The type of its column decides which element it is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// A text, read as a quoted cell of a CSV file is.
    Text(Cow<'a, str>),
    /// A whole number.
    Integer(i64),
    /// The digits of any number, such as `-12.5`.
    Number(Cow<'a, str>),
    /// A value that exists and is not known.
    Missing,
}

/// Named columns of one length, for [`Loader::table`](crate::Loader::table). A clone shares the cells.
///
/// ```
/// use certes::{Certainty, KnowledgeBase, Options, Table};
///
/// let text = "vocabulary V { type Crate  type Kilos = {0..99} isa int  Weight(Crate) : Kilos }";
/// let weights = Table::default().column("crate", ["a", "b", "c"]).column("kilos", [Some(80), Some(5), None]);
/// let base = KnowledgeBase::loader().text("depot.idp", text).table("Weight", weights).load()?;
///
/// let heavy = base.query("{c[Crate]: Weight(c) > 50}", &Options::default())?;
/// assert_eq!(heavy.count(Certainty::Certain), Some(1.into()));
/// assert_eq!(heavy.count(Certainty::Possible), Some(2.into()));
/// # Ok::<(), certes::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Table {
    pub(super) columns: Vec<(String, Arc<Decoder>)>,
}

impl Table {
    /// Adds a column. Only its distinct texts are copied.
    pub fn column<'a>(
        mut self,
        name: impl Into<String>,
        cells: impl IntoIterator<Item = impl Into<Cell<'a>>>,
    ) -> Table {
        let mut column = Decoder::new(Kind::Any);
        for cell in cells {
            match cell.into() {
                Cell::Text(text) => column.text(&text),
                Cell::Integer(n) => column.integer(n),
                Cell::Number(digits) => match Number::parse(&digits) {
                    Some(Ok(number)) => column.text(&number.to_string()),
                    _ => column.text(&digits),
                },
                Cell::Missing => column.missing(),
            }
        }
        self.columns.push((name.into(), Arc::new(column)));
        self
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.columns.iter().map(|(name, cells)| (name, cells.len()))).finish()
    }
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Cell::Text(text.into())
    }
}

impl From<String> for Cell<'_> {
    fn from(text: String) -> Self {
        Cell::Text(text.into())
    }
}

impl From<i64> for Cell<'_> {
    fn from(n: i64) -> Self {
        Cell::Integer(n)
    }
}

/// The shortest decimal that reads back as this number. NaN is a missing value.
impl From<f64> for Cell<'_> {
    fn from(x: f64) -> Self {
        match x as i32 {
            _ if x.is_nan() => Cell::Missing,
            whole if f64::from(whole) == x => Cell::Integer(whole.into()),
            _ => Cell::Number(x.to_string().into()),
        }
    }
}

impl From<bool> for Cell<'_> {
    fn from(holds: bool) -> Self {
        Cell::from(if holds { "true" } else { "false" })
    }
}

/// `None` is a missing value.
impl<'a, T: Into<Cell<'a>>> From<Option<T>> for Cell<'a> {
    fn from(cell: Option<T>) -> Self {
        cell.map_or(Cell::Missing, Into::into)
    }
}
