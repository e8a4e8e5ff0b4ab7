//! Listed rows, as a structure gives them: flat, interned, and each with its place.

use smallvec::SmallVec;

use super::Span;
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell {
    One(Value),
    /// `from..to`. An end may be infinite.
    Range(Value, Value),
}

pub type Cells = SmallVec<[Cell; 3]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub width: usize,
    /// Whether `->` stands before the last element.
    pub arrow: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Rows {
    /// The first row of each shape. It takes a second shape to show a mistake, so there are at most two.
    pub shapes: Vec<(Shape, Span)>,
    /// The rows without a range, end to end.
    values: Vec<Value>,
    spans: Vec<Span>,
    pub ranged: Vec<(Cells, Span)>,
}

impl Rows {
    #[inline]
    pub fn push_cells(&mut self, cells: &[Cell], arrow: bool, span: Span) {
        let shape = Shape { width: cells.len(), arrow };
        if self.shapes.len() < 2 && self.shapes.first().is_none_or(|(first, _)| *first != shape) {
            self.shapes.push((shape, span));
        }
        let before = self.values.len();
        for cell in cells {
            let Cell::One(value) = *cell else {
                self.values.truncate(before);
                return self.ranged.push((cells.into(), span));
            };
            self.values.push(value);
        }
        self.spans.push(span);
    }

    /// For a reader that has checked the row's width itself.
    #[inline]
    pub fn push(&mut self, row: &[Value], span: Span) {
        self.values.extend_from_slice(row);
        self.spans.push(span);
    }

    /// The rows without a range. They must all be `width` wide.
    pub fn plain(&self, width: usize) -> impl Iterator<Item = (&[Value], Span)> + Clone {
        self.spans.iter().enumerate().map(move |(index, &span)| (&self.values[index * width..][..width], span))
    }
}
