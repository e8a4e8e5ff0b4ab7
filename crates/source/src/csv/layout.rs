//! Tells from the first lines of a text file where its header is, and what separates its cells.

use std::ops::Range;

use itertools::Itertools;

use super::splitter::{Records, SEPARATORS, Syntax};

/// No more records than this are looked at.
const SAMPLE: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub separator: u8,
    /// Where the lines above the table end.
    pub start: usize,
    /// Whether the lines above the table are a guess, and hold more than a `sep=` line or comments.
    pub has_title: bool,
    /// How many of the last columns have neither a name nor a cell.
    pub unnamed_columns: usize,
}

struct Line {
    place: Range<usize>,
    width: usize,
    /// The positions of the cells that are not empty.
    filled: Vec<usize>,
}

fn lines(text: &str, separator: u8, start: usize) -> Vec<Line> {
    let mut records = Records::new(text, Syntax::quoting(separator), start);
    let next = || {
        let place = records.advance(text.len()).ok()??;
        Some(Line {
            place,
            width: records.width(),
            filled: (0..records.width()).filter(|&at| !records.text(at).is_empty()).collect(),
        })
    };
    std::iter::from_fn(next).take(SAMPLE).collect()
}

impl Layout {
    /// Finds the layout. The file's name may have `named` the separator.
    pub fn of(text: &str, named: Option<u8>, header_line: Option<usize>) -> Layout {
        let first = text.split_inclusive('\n').next().unwrap_or_default();
        let declared = match first.trim_end_matches(['\r', '\n']).trim_matches('"').as_bytes() {
            [b's', b'e', b'p', b'=', separator] if SEPARATORS.contains(separator) => Some(*separator),
            _ => None,
        };
        let above = header_line.map_or(usize::from(declared.is_some()), |line| line.saturating_sub(1));
        let start = text.split_inclusive('\n').take(above).map(str::len).sum();
        let candidates = declared.or(named).map_or(SEPARATORS.to_vec(), |separator| vec![separator]);
        let readings = candidates.into_iter().map(|separator| {
            let lines = lines(text, separator, start);
            let titles = if header_line.is_some() { 0 } else { titles(text, &lines) };
            let titles = if titles == 1 && is_prose(text, &lines, separator) { 0 } else { titles };
            // Pipes are common inside the cells of one column, so only a header that has them shows them to be separators.
            let titles = if separator == b'|' && declared.or(named).is_none() { 0 } else { titles };
            (separator, lines, titles)
        });
        // A separator that gives all rows the same several cells wins, and of those the one that skips the least.
        let (separator, lines, titles) = readings
            .min_by_key(|(separator, lines, titles)| {
                let table = &lines[*titles..];
                let is_split = lines.get(*titles).is_some_and(|header| header.width > 1);
                (
                    !is_split,
                    !table.iter().map(|line| line.width).all_equal() && is_split,
                    *titles,
                    *separator != b';' || !is_split,
                )
            })
            .expect("there is a candidate");
        let (above, table) = lines.split_at(titles);
        let used = table.iter().filter_map(|line| line.filled.last()).max().map_or(1, |last| last + 1);
        Layout {
            separator,
            start: table.first().filter(|_| titles > 0).map_or(start, |header| header.place.start),
            has_title: above.iter().any(|line| !text[line.place.clone()].starts_with('#')),
            unnamed_columns: table.first().map_or(0, |header| header.width.saturating_sub(used)),
        }
    }
}

/// Returns whether the lines are a column of texts such as `Smith; John`, under a name of one word.
fn is_prose(text: &str, lines: &[Line], separator: u8) -> bool {
    let [name, rows @ ..] = lines else { return false };
    let is_word = |cell: &str| cell.starts_with(' ') && cell.trim_start().starts_with(char::is_alphabetic);
    text[name.place.clone()].chars().all(|c| c.is_alphanumeric() || c == '_')
        && rows.iter().all(|row| text[row.place.clone()].split(char::from(separator)).skip(1).all(is_word))
}

/// Counts the lines above the header. Each is a comment, has just a first cell, or is set off by an empty row, and the
/// rows below them all have the same several columns.
fn titles(text: &str, lines: &[Line]) -> usize {
    let is_title = |line: &Line, header: &Line| {
        line.filled == [0] || (text[line.place.clone()].starts_with('#') && line.width != header.width)
    };
    let starts_table = |at: usize| {
        let (above, [header, rows @ ..]) = lines.split_at(at) else { return false };
        let is_set_off =
            above.last().is_some_and(|last| text[last.place.end..header.place.start].matches('\n').count() > 1);
        let is_named = header.filled.iter().all(|&cell| {
            let name =
                text[header.place.clone()].split(|c: char| c.is_ascii() && SEPARATORS.contains(&(c as u8))).nth(cell);
            name.is_none_or(|name| !name.trim_matches([' ', '"']).starts_with(|c: char| c.is_ascii_digit()))
        });
        header.filled.len() > 1
            && rows.iter().all(|row| row.width == header.width)
            && (at == 0 || (is_named && !rows.is_empty()))
            && above
                .iter()
                .all(|line| is_title(line, header) || (is_set_off && line.filled.len() < header.filled.len()))
    };
    // A header that names only some columns may have a fuller one below it.
    let is_sparse = |at: usize| lines[at].filled.last().is_some_and(|last| last + 1 < lines[at].width);
    let candidates = (0..lines.len()).filter(|&at| starts_table(at)).collect_vec();
    candidates.iter().find(|&&at| !is_sparse(at)).or(candidates.first()).copied().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn header(text: &str) -> (char, &str, usize) {
        let layout = Layout::of(text, None, None);
        (layout.separator.into(), text[layout.start..].lines().next().unwrap(), layout.unnamed_columns)
    }

    #[test]
    fn what_stands_above_the_table_is_skipped() {
        for above in [
            "",
            "sep=,\n",
            "Report,,\n,,\n",
            "Sales; all\n",
            "# by: a, b\n# today\n",
            "Made on,Monday\n\n",
            "From,Ann,\n,,\n",
        ] {
            assert_eq!(header(&format!("{above}a,b,c\n1,2,3\n4,,6\n")), (',', "a,b,c", 0), "{above}");
        }
    }

    #[test]
    fn the_separator_is_the_one_that_fits_every_row() {
        assert_eq!(header("name, first;price\nAnn;1,5\nBo;2\n").0, ';');
        assert_eq!(
            [header("a;b\n1,5;2\n").0, header("a,b\nx;y,2\n").0, header("a\tb\n1\t2\n").0, header("a\nx;y\nz\n").0],
            [';', ',', '\t', ',']
        );
        assert_eq!([header("a,b,\n1,2,\n").2, header("a,b,\n1,2,3\n").2], [1, 0]);
        assert_eq!(
            [header("a|b\n1,5|2\n").0, header("a,b|c\n1,2|3\n").0, header("tags\na|b\nc|d\n").0],
            ['|', ',', ',']
        );
        assert_eq!(header("name\n1,2\n3,4\n").1, "name");
    }
}
