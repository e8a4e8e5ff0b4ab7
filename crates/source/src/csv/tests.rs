//! The splitter against the `csv` crate, on tables that are well-formed by RFC 4180.

use itertools::Itertools;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::splitter::{Records, SEPARATORS, Syntax};

/// The text of a cell, and whether it has quotes even if it needs none.
type Cell = (String, bool);

/// Generates short cells that are full of delimiters, and plain ones that are longer than a block of the splitter.
fn cell() -> impl Strategy<Value = Cell> {
    (prop_oneof![4 => "[ab1é年,;\t\"\n\r \\\\]{0,6}", 3 => "[a-z0-9]{0,9}", 1 => "[a-z]{50,140}"], any::<bool>())
}

/// Writes a record. It has quotes where the splitter would otherwise drop spaces or skip the record, as it is meant to.
fn record(cells: &[Cell], separator: char) -> String {
    let is_blank = cells.iter().all(|(text, _)| text.is_empty());
    let written = cells.iter().map(|(text, is_quoted)| {
        let needs_quotes = is_blank || text.contains([separator, '"', '\n', '\r']) || text.trim() != text;
        if *is_quoted || needs_quotes { format!("\"{}\"", text.replace('"', "\"\"")) } else { text.clone() }
    });
    written.format(&separator.to_string()).to_string()
}

/// Returns each record from `offset` on, with the offset at which it starts.
fn split(text: &str, separator: u8, offset: usize) -> Vec<(usize, Vec<String>)> {
    let mut records = Records::new(text, Syntax::quoting(separator), offset);
    let next = || {
        let place = records.advance(text.len()).unwrap_or_else(|_| panic!("the quotes match"))?;
        Some((place.start, (0..records.width()).map(|column| records.text(column).into_owned()).collect()))
    };
    std::iter::from_fn(next).collect()
}

fn split_by_crate(text: &str, separator: u8) -> Vec<Vec<String>> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    reader.into_records().map(|record| record.unwrap().iter().map(str::to_owned).collect()).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        rng_seed: RngSeed::Fixed(4180),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_splitter_agrees_with_the_csv_crate(
        rows in vec(vec(cell(), 1..6), 0..10),
        separator in select(&SEPARATORS[..]),
        line_end in select(&["\n", "\r\n", "\r", "\n\n"][..]),
        ends_last_line in any::<bool>(),
    ) {
        let mut text = rows.iter().map(|cells| record(cells, separator.into())).join(line_end);
        text.extend(ends_last_line.then_some(line_end));
        let records = split(&text, separator, 0);
        prop_assert_eq!(records.iter().map(|(_, cells)| cells.clone()).collect_vec(), split_by_crate(&text, separator));
        prop_assert_eq!(records.len(), rows.len());
        // A parallel read starts at a record in the middle.
        for (position, (start, _)) in records.iter().enumerate() {
            prop_assert_eq!(&split(&text, separator, *start)[..], &records[position..]);
        }
    }
}
