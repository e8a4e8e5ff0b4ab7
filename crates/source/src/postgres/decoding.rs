//! Reads the lines of the output plugin `test_decoding`.
//!
//! It comes with PostgreSQL, and unlike `pgoutput` it needs no publication, which would outlast the connection.

use crate::event::Cell;

/// A line that changes rows, with the tables as they are spelt in it.
#[derive(Debug, PartialEq)]
pub enum Line<'a> {
    Insert(&'a str, Tuple),
    /// The old cells are there if the replica identity has changed, or is the whole row.
    Update(&'a str, Option<Tuple>, Tuple),
    Delete(&'a str, Tuple),
    Truncate(Vec<&'a str>),
}

/// Each column with its cell, which is `None` for a large value that has not changed. An old row leaves out its NULLs.
pub type Tuple = Vec<(String, Option<Cell>)>;

/// Splits a text before the first `end` that is outside quotes.
fn until<'a>(text: &'a str, end: &str) -> Option<(&'a str, &'a str)> {
    let mut is_quoted = false;
    let is_end = |&(at, c): &(usize, char)| {
        is_quoted ^= c == '"';
        !is_quoted && text[at..].starts_with(end)
    };
    text.char_indices().find(is_end).map(|(at, _)| (&text[..at], &text[at + end.len()..]))
}

/// Reads a text in single quotes, of which the first has been read.
fn quoted(mut rest: &str) -> Option<(String, &str)> {
    let mut text = String::new();
    loop {
        let (part, after) = rest.split_once('\'')?;
        text.push_str(part);
        let Some(more) = after.strip_prefix('\'') else { return Some((text, after)) };
        text.push('\'');
        rest = more;
    }
}

/// Reads cells such as ` name[type]:value`, up to the end or to the new row.
fn tuple(mut rest: &str) -> Option<(Tuple, &str)> {
    let mut cells = Vec::new();
    while let Some(next) =
        rest.strip_prefix(' ').filter(|next| !next.starts_with("new-tuple:") && *next != "(no-tuple-data)")
    {
        let (name, next) = until(next, "[")?;
        let (ty, next) = until(next, "]:")?;
        let cell;
        (cell, rest) = match next.strip_prefix('\'').or(next.strip_prefix("B'")) {
            // A cast to text, as a snapshot has it, drops the padding.
            Some(next) if ty == "character" => {
                quoted(next).map(|(text, rest)| (Some(Cell::Text(text.trim_end_matches(' ').to_owned())), rest))?
            }
            Some(next) => quoted(next).map(|(text, rest)| (Some(Cell::Text(text)), rest))?,
            None => match next.split_at(next.find(' ').unwrap_or(next.len())) {
                ("null", rest) => (Some(Cell::Null), rest),
                ("unchanged-toast-datum", rest) => (None, rest),
                (truth @ ("true" | "false"), rest) => (Some(Cell::Text(truth.to_owned())), rest),
                (digits, rest) => (Some(Cell::Number(digits.to_owned())), rest),
            },
        };
        let unquoted = name.strip_prefix('"').and_then(|name| name.strip_suffix('"'));
        cells.push((unquoted.map_or(name.to_owned(), |name| name.replace("\"\"", "\"")), cell));
    }
    Some((cells, rest))
}

/// Reads what follows `table ` in a line.
pub fn parse(line: &str) -> Option<Line<'_>> {
    let (mut tables, rest) = until(line, ": ")?;
    let (action, rest) = rest.split_once(':')?;
    Some(match action {
        "INSERT" => Line::Insert(tables, tuple(rest)?.0),
        "DELETE" => Line::Delete(tables, tuple(rest)?.0),
        "UPDATE" if let Some(rest) = rest.strip_prefix(" old-key:") => {
            let (old, rest) = tuple(rest)?;
            Line::Update(tables, Some(old), tuple(rest.strip_prefix(" new-tuple:")?)?.0)
        }
        "UPDATE" => Line::Update(tables, None, tuple(rest)?.0),
        "TRUNCATE" => {
            let mut all = Vec::new();
            while let Some((first, others)) = until(tables, ", ") {
                all.push(first);
                tables = others;
            }
            all.push(tables);
            Line::Truncate(all)
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_keep_names_and_texts_whole() {
        let line = r#"public."a: b": UPDATE: old-key: id[integer]:-1 new-tuple: "x ""[y"[text[]]:'it''s new-tuple: ' c[character]:'a  ' b[boolean]:true n[real]:null t[text]:unchanged-toast-datum"#;
        let text = |text: &str| Some(Cell::Text(text.to_owned()));
        let new = [
            ("x \"[y", text("it's new-tuple: ")),
            ("c", text("a")),
            ("b", text("true")),
            ("n", Some(Cell::Null)),
            ("t", None),
        ];
        let old = vec![("id".to_owned(), Some(Cell::Number("-1".to_owned())))];
        let new = new.into_iter().map(|(name, cell)| (name.to_owned(), cell)).collect();
        assert_eq!(parse(line), Some(Line::Update(r#"public."a: b""#, Some(old), new)));
        assert_eq!(parse("public.t: DELETE: (no-tuple-data)"), Some(Line::Delete("public.t", Vec::new())));
        let truncated = parse(r#"public.t, s."a, b": TRUNCATE: cascade"#);
        assert_eq!(truncated, Some(Line::Truncate(vec!["public.t", r#"s."a, b""#])));
        assert_eq!(parse("public.t: INSERT: a[text]:'open"), None);
    }
}
