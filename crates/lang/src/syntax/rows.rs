//! Listed rows, as a structure gives them: flat, interned, and each with its place.

use std::ops::Range;

use smallvec::SmallVec;

use certes_base::Span;
use certes_base::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell {
    One(Value),
    /// `from..to`, with the most decimal places that an end is written with. An end may be infinite.
    Range(Value, Value, u8),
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
    /// Where those rows stand in their file.
    places: Vec<Range<u32>>,
    pub ranged: Vec<(Cells, Span)>,
}

impl Rows {
    /// Makes an empty list. Its first row will be at `span`.
    pub fn of_shape(shape: Shape, span: Span) -> Rows {
        Rows { shapes: vec![(shape, span)], ..Rows::default() }
    }

    /// Adds rows of that shape.
    pub fn extend(&mut self, values: impl Iterator<Item = Value>, places: Vec<Range<u32>>) {
        self.values.extend(values);
        self.places.extend(places);
    }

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
        self.places.push(span.start..span.end);
    }

    /// Adds a row whose width the caller has checked.
    #[inline]
    pub fn push(&mut self, row: &[Value], span: Span) {
        self.values.extend_from_slice(row);
        self.places.push(span.start..span.end);
    }

    /// Returns one column of the rows without a range. They must all be `width` wide.
    pub fn column(&self, column: usize, width: usize) -> Vec<Value> {
        self.values.chunks_exact(width).map(|row| row[column]).collect()
    }

    pub fn places(&self) -> &[Range<u32>] {
        &self.places
    }
}
