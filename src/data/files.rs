//! Reads files as text, tells DIMACS from knowledge bases, and follows `include`.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use hashbrown::HashSet;

use super::report::Report;
use super::{Input, dimacs};
use crate::syntax::ast::Item;
use crate::syntax::{DEEPEST, Diagnostic, FileId, Span, parse_file};
use crate::value::Pool;

/// The items of all inputs, with those of included files in place. A file is read once, however often it is named.
pub fn read(inputs: &[Input], pool: &Pool, report: &mut Report) -> Vec<Item> {
    let mut reader = Reader { pool, report, seen: HashSet::new() };
    let items = inputs.iter().flat_map(|input| match input {
        Input::File(path) => reader.file(path, None, 0),
        Input::Text { name, text } => {
            reader.text(Path::new(name), Ok(text.trim_start_matches('\u{feff}').to_owned()), 0)
        }
    });
    items.collect()
}

struct Reader<'a> {
    pool: &'a Pool,
    report: &'a mut Report,
    seen: HashSet<PathBuf>,
}

impl Reader<'_> {
    fn file(&mut self, path: &Path, included_at: Option<Span>, depth: usize) -> Vec<Item> {
        if !self.seen.insert(path.canonicalize().unwrap_or_else(|_| path.to_owned())) {
            return Vec::new();
        }
        let too_deep = || Err(Diagnostic::error(format!("files and namespaces nest more than {DEEPEST} deep")));
        let text = if depth > DEEPEST { too_deep() } else { read_text(path) };
        let place =
            |error: Diagnostic| included_at.into_iter().fold(error, |error, span| error.at(span, "included here"));
        self.text(path, text.map_err(place), depth)
    }

    fn text(&mut self, path: &Path, text: Result<String, Diagnostic>, depth: usize) -> Vec<Item> {
        let file = text.and_then(|text| add_source(path, text, self.report));
        let Some(file) = self.report.accept(file) else { return Vec::new() };
        let Report { sources, diagnostics } = self.report;
        let text = sources.contents(file);
        if has_extension(path, &["cnf", "dimacs"]) || dimacs::has_header(text) {
            let cnf = dimacs::parse(file, text, diagnostics);
            return self.report.accept(cnf).map(Item::Cnf).into_iter().collect();
        } else if has_extension(path, &["csv", "tsv"]) {
            let error = Diagnostic::error(format!("`{}` is a table, not a knowledge base", path.display()));
            diagnostics.push(error.note("pass it with `--data`"));
            return Vec::new();
        }
        let items = parse_file(file, text, self.pool, diagnostics).unwrap_or_default();
        self.include(items, path.parent().unwrap_or(path), depth)
    }

    /// A file is looked for beside the one that includes it, and then in the working folder.
    fn include(&mut self, items: Vec<Item>, folder: &Path, depth: usize) -> Vec<Item> {
        let mut expanded = Vec::new();
        for item in items {
            match item {
                Item::Include(name) => {
                    let (beside, plain) = (folder.join(&name.text), Path::new(&name.text));
                    let path = if !beside.exists() && plain.exists() { plain } else { &beside };
                    expanded.extend(self.file(path, Some(name.span), depth + 1));
                }
                Item::Namespace(name, inner) => {
                    expanded.push(Item::Namespace(name, self.include(inner, folder, depth + 1)))
                }
                other => expanded.push(other),
            }
        }
        expanded
    }
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

pub fn add_source(path: &Path, text: String, report: &mut Report) -> Result<FileId, Diagnostic> {
    if u32::try_from(text.len()).is_err() {
        return Err(
            Diagnostic::error(format!("`{}` is larger than 4 GiB", path.display())).note("split it into several files")
        );
    }
    Ok(report.sources.add(path.display().to_string(), text))
}

pub fn unreadable(path: &Path, error: &std::io::Error) -> Diagnostic {
    let cause = match error.kind() {
        ErrorKind::NotFound => "there is no such file".to_owned(),
        ErrorKind::IsADirectory => "it is a folder".to_owned(),
        _ => error.to_string(),
    };
    Diagnostic::error(format!("cannot read `{}`: {cause}", path.display()))
}

/// UTF-8, or UTF-16 with a byte-order mark. Any other encoding would be a guess, and is refused.
pub fn read_text(path: &Path) -> Result<String, Diagnostic> {
    let mut bytes = std::fs::read(path).map_err(|error| unreadable(path, &error))?;
    let refuse = |before: &[u8]| {
        let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
        Diagnostic::error(format!("{}:{line}: this is not UTF-8 text", path.display())).note("save the file as UTF-8")
    };
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
        (pairs, []) => char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>().ok(),
        _ => None,
    };
    let text = match &bytes[..] {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes).ok_or_else(|| refuse(&[]))?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes).ok_or_else(|| refuse(&[]))?,
        _ => {
            bytes.drain(..if bytes.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 });
            String::from_utf8(bytes).map_err(|error| refuse(&error.as_bytes()[..error.utf8_error().valid_up_to()]))?
        }
    };
    match text.find('\0') {
        Some(offset) => Err(refuse(&text.as_bytes()[..offset]).note("it holds a zero byte")),
        // Lines that end in a carriage return alone.
        None if !text.contains('\n') => Ok(text.replace('\r', "\n")),
        None => Ok(text),
    }
}
