//! Rows that a program has in memory.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use certes_base::value::Number;
use certes_data::{CellKind, Declared, Decoder};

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

/// Named columns of one length, for [`Loader::table`](crate::loader::Loader::table). A clone shares the cells.
///
/// ```
/// # use certes_api as certes;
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
    pub(crate) columns: Vec<(String, Arc<Decoder>)>,
    pub(crate) declared: Declared,
}

impl Table {
    /// Adds a column. Only its distinct texts are copied.
    pub fn column<'a>(self, name: impl Into<String>, cells: impl IntoIterator<Item = impl Into<Cell<'a>>>) -> Table {
        let mut column = Decoder::new(CellKind::Any);
        cells.into_iter().for_each(|cell| push(&mut column, &cell.into()));
        self.with(name.into(), column)
    }

    /// Adds a column in which each row gives the position of its cell in a dictionary. That is faster where few cells
    /// are repeated often. A position beyond the dictionary stands for a missing value.
    ///
    /// ```
    /// # use certes_api as certes;
    /// use certes::{Certainty, KnowledgeBase, Options, Table};
    ///
    /// let text = "vocabulary V { type Day isa int  type Sky constructed from {sun, rain}  Weather(Day) : Sky }";
    /// let days = Table::default().column("day", 1..=4).coded("sky", &["sun".into(), "rain".into()], [1, 0, 1, 9]);
    /// let base = KnowledgeBase::loader().text("week.idp", text).table("Weather", days).load()?;
    ///
    /// let wet = base.query("{d[Day]: Weather(d) = rain}", &Options::default())?;
    /// let counts = [Certainty::Certain, Certainty::Possible].map(|certainty| wet.count(certainty));
    /// assert_eq!(counts, [Some(2.into()), Some(3.into())]);
    /// # Ok::<(), certes::Error>(())
    /// ```
    pub fn coded(
        self,
        name: impl Into<String>,
        dictionary: &[Cell<'_>],
        positions: impl IntoIterator<Item = usize>,
    ) -> Table {
        let mut column = Decoder::new(CellKind::Any);
        let mut first_rows = vec![None; dictionary.len()];
        for position in positions {
            match first_rows.get_mut(position) {
                None => column.missing(),
                Some(Some(row)) => column.repeat(*row),
                Some(first) => {
                    *first = Some(column.len());
                    push(&mut column, &dictionary[position]);
                }
            }
        }
        self.with(name.into(), column)
    }

    /// Gives the last column a type for [SQL](crate::Loader::select), by a name such as `date` or `text`. Without one it
    /// has the type that its cells fit. Any `labels` are all that a cell can be, and the type `enum` has their order.
    pub fn typed(mut self, name: impl Into<String>, labels: &[String]) -> Table {
        if let Some(last) = self.columns.len().checked_sub(1) {
            self.declared.types.resize(last, String::new());
            self.declared.types.push(name.into());
            self.declared.enums.extend((!labels.is_empty()).then(|| (last, labels.to_vec())));
        }
        self
    }

    fn with(mut self, name: String, column: Decoder) -> Table {
        self.columns.push((name, Arc::new(column)));
        self
    }
}

#[inline]
fn push(column: &mut Decoder, cell: &Cell<'_>) {
    match cell {
        Cell::Text(text) => column.text(text),
        Cell::Integer(n) => column.integer(*n),
        Cell::Number(digits) => match Number::parse(digits) {
            Some(Ok(number)) => column.text(&number.to_string()),
            _ => column.text(digits),
        },
        Cell::Missing => column.missing(),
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

/// A float becomes the shortest decimal that reads back as it. NaN is a missing value.
impl From<f64> for Cell<'_> {
    fn from(number: f64) -> Self {
        match number as i32 {
            _ if number.is_nan() => Cell::Missing,
            whole if f64::from(whole) == number => Cell::Integer(whole.into()),
            _ => Cell::Number(number.to_string().into()),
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
