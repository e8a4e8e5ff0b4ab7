//! Times the CSV splitter against the `csv` crate, on one thread: `cargo bench -p certes-data --bench csv`.
//!
//! Both get the same text in memory, and give the unquoted text of the cells that are asked for. The crate reuses one
//! record and does not check UTF-8, which is its fastest way. A ratio above 1 means that the splitter is faster.

#[allow(dead_code, reason = "the benchmark needs only a part of it")]
#[path = "../src/csv/splitter.rs"]
mod splitter;

use std::fmt::Write;
use std::hint::black_box;
use std::time::{Duration, Instant};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use self::splitter::{Records, Syntax};

const ROWS: usize = 500_000;
const COLUMNS: usize = 10;
const REPEATS: usize = 7;

/// Generates columns of numbers and of words in turn. If the words have quotes, some hold a comma or a quote.
fn table(has_quotes: bool) -> String {
    let mut random = StdRng::seed_from_u64(0);
    let mut text = String::new();
    for column in (0..ROWS).flat_map(|_| 0..COLUMNS) {
        if column % 2 == 0 {
            write!(text, "{}", random.random_range(0..1_000_000)).unwrap();
        } else {
            let word: String = (0..random.random_range(3..16)).map(|_| random.random_range('a'..='z')).collect();
            match random.random_range(0..20) {
                _ if !has_quotes => text.push_str(&word),
                0 => write!(text, "\"{word} \"\"{word}\"\"\"").unwrap(),
                1..4 => write!(text, "\"{word}, {word}\"").unwrap(),
                _ => write!(text, "\"{word}\"").unwrap(),
            }
        }
        text.push(if column + 1 == COLUMNS { '\n' } else { ',' });
    }
    text
}

/// Returns the total length of the cells in the first `columns` columns.
fn by_splitter(text: &str, columns: usize) -> usize {
    let mut records = Records::new(text, Syntax::quoting(b','), 0);
    let mut length = 0;
    while let Ok(Some(_)) = records.advance(text.len()) {
        length += (0..columns).map(|column| black_box(&*records.text(column)).len()).sum::<usize>();
    }
    length
}

/// Returns the same as [`by_splitter`].
fn by_crate(text: &str, columns: usize) -> usize {
    let mut reader = csv::ReaderBuilder::new().has_headers(false).buffer_capacity(1 << 16).from_reader(text.as_bytes());
    let mut record = csv::ByteRecord::new();
    let mut length = 0;
    while reader.read_byte_record(&mut record).unwrap() {
        length += (0..columns).map(|column| black_box(&record[column]).len()).sum::<usize>();
    }
    length
}

fn least_time(run: impl Fn() -> usize) -> Duration {
    let time = |_| {
        let start = Instant::now();
        black_box(run());
        start.elapsed()
    };
    (0..REPEATS).map(time).min().unwrap()
}

fn main() {
    println!("table   columns  splitter MB/s  csv MB/s  ratio");
    for (name, has_quotes) in [("plain", false), ("quoted", true)] {
        let text = table(has_quotes);
        for columns in [COLUMNS, 2] {
            assert_eq!(by_splitter(&text, columns), by_crate(&text, columns));
            let [splitter, library] = [by_splitter, by_crate]
                .map(|split| text.len() as f64 / 1e6 / least_time(|| split(black_box(&text), columns)).as_secs_f64());
            println!("{name:<6} {columns:>2} of {COLUMNS} {splitter:>14.0} {library:>9.0} {:>6.2}", splitter / library);
        }
    }
}
