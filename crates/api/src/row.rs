//! Rows and their elements, as users of the library see them.

use std::fmt;

use itertools::Itertools;

use certes_base::value::{self, Pool, Run, Value};
use certes_data::state::listing::{Listing, Tail};
use certes_lang::logic::{Truth, Tuple};

/// A row of a predicate, or of a function's graph with the value last. It prints as `a, 1`.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pool: &'a Pool,
    values: &'a [Value],
    /// A last column that follows `values`, if there is one.
    tail: Option<Tail>,
}

/// One column of a [`Row`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Element<'a> {
    /// A whole number.
    Integer(i128),
    /// Any other number that decimal digits give exactly, such as `-0.25`.
    Decimal(String),
    /// A number with no finite decimal form: its numerator and its positive denominator, in lowest terms.
    Fraction(i128, i128),
    /// A name, a string, or a constructor without arguments.
    Text(&'a str),
    /// A constructor and its arguments.
    Constructed(&'a str, Row<'a>),
    /// Each of two or more integers. Only the false and unknown rows of a function into a large range end in a run.
    Run {
        /// The least integer, if there is one.
        from: Option<i64>,
        /// The greatest integer, if there is one.
        to: Option<i64>,
    },
    /// An uncertain number in a possible row of a query: any element of its type from one end to the other.
    Interval {
        /// The lower end, if there is one.
        from: Option<Box<Element<'a>>>,
        /// The upper end, if there is one.
        to: Option<Box<Element<'a>>>,
    },
    /// Some text that is not known.
    Unknown,
}

impl<'a> Element<'a> {
    pub(crate) fn new(pool: &'a Pool, value: Value) -> Element<'a> {
        if let Some(n) = value.as_small() {
            return Element::Integer(n.into());
        }
        if let Some(ends) = pool.as_interval(value) {
            let [from, to] = ends.map(|end| (!end.is_infinite()).then(|| Box::new(Element::new(pool, end))));
            return Element::Interval { from, to };
        }
        let fraction = |n: value::Number| Element::Fraction(n.numerator(), n.denominator());
        match pool.get(value) {
            value::Element::Number(n) => match n.as_integer() {
                Some(n) => Element::Integer(n),
                None => n.decimal().map_or_else(|| fraction(n), Element::Decimal),
            },
            value::Element::Text(value::UNKNOWN_TEXT) => Element::Unknown,
            value::Element::Text(text) => Element::Text(text),
            value::Element::Compound(name, args) => match pool.get(name) {
                value::Element::Text(name) => Element::Constructed(name, Row::new(pool, args, None)),
                _ => unreachable!("a constructor is named by a text"),
            },
            value::Element::NegInfinity => Element::Text("-inf"),
            value::Element::Infinity => Element::Text("inf"),
        }
    }

    fn run(Run { from, to }: Run) -> Element<'a> {
        Element::Run { from: (from != i64::MIN).then_some(from), to: (to != i64::MAX).then_some(to) }
    }
}

impl<'a> Row<'a> {
    pub(crate) fn new(pool: &'a Pool, values: &'a [Value], tail: Option<Tail>) -> Row<'a> {
        Row { pool, values, tail }
    }

    /// Returns the columns, from left to right.
    pub fn elements(&self) -> impl Iterator<Item = Element<'a>> + use<'a> {
        let pool = self.pool;
        self.cells().map(move |cell| match cell {
            Tail::Value(value) => Element::new(pool, value),
            Tail::Run(run) => Element::run(run),
        })
    }

    /// Returns the first columns, which must not include a function's value.
    #[doc(hidden)]
    pub fn prefix(&self, columns: usize) -> &'a [Value] {
        &self.values[..columns]
    }

    /// Returns whether `listing` gives this row that value. A run is judged by its two ends.
    pub(crate) fn has(&self, listing: &Listing, truth: Truth) -> bool {
        let has = |last: Option<Value>| {
            listing.truth(self.pool, &self.values.iter().copied().chain(last).collect::<Tuple>()) == truth
        };
        match self.tail {
            None => has(None),
            Some(Tail::Value(value)) => has(Some(value)),
            Some(Tail::Run(run)) => [run.from, run.to].iter().all(|&end| has(Some(self.pool.integer(end)))),
        }
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = Tail> + use<'a> {
        self.values.iter().copied().map(Tail::Value).chain(self.tail)
    }
}

/// A text prints without quotes, and a run or an interval as `3..900`.
impl fmt::Display for Element<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn range(f: &mut fmt::Formatter<'_>, [from, to]: [&Option<impl fmt::Display>; 2]) -> fmt::Result {
            let from = from.as_ref().map_or(&"-inf" as &dyn fmt::Display, |end| end);
            write!(f, "{from}..{}", to.as_ref().map_or(&"inf" as &dyn fmt::Display, |end| end))
        }
        match self {
            Element::Integer(n) => write!(f, "{n}"),
            Element::Decimal(digits) => f.write_str(digits),
            Element::Fraction(numerator, denominator) => write!(f, "{numerator}/{denominator}"),
            Element::Text(text) => f.write_str(text),
            Element::Constructed(name, args) => write!(f, "{name}({args})"),
            Element::Run { from, to } => range(f, [from, to]),
            Element::Interval { from, to } => range(f, [from, to]),
            Element::Unknown => f.write_str("?"),
        }
    }
}

impl fmt::Display for Row<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cells = self.cells().format_with(", ", |cell, write| match cell {
            Tail::Value(value) if self.pool.as_interval(value).is_some() => write(&Element::new(self.pool, value)),
            Tail::Value(value) if Element::new(self.pool, value) == Element::Unknown => write(&Element::Unknown),
            Tail::Value(value) => write(&self.pool.display(value)),
            Tail::Run(run) => write(&Element::run(run)),
        });
        write!(f, "{cells}")
    }
}

impl fmt::Debug for Row<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({self})")
    }
}

impl PartialEq for Row<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.elements().eq(other.elements())
    }
}

impl Eq for Row<'_> {}
