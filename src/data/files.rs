//! Parses the inputs: tells DIMACS from knowledge bases, and follows `include`.

use std::path::{Path, PathBuf};

use encoding_rs::Encoding;
use hashbrown::HashSet;

use super::decode::{read_text, tidy};
use super::disk::{add_source, has_extension};
use super::report::Report;
use super::{Input, dimacs};
use crate::syntax::ast::Item;
use crate::syntax::{DEEPEST, Diagnostic, Span, parse_file};
use crate::value::Pool;

/// Files that belong elsewhere on the command line: their extensions, what they are, and where they go.
const OTHERS: [(&[&str], &str, &str); 2] =
    [(&["csv", "tsv"], "a table", "pass it with `--data`"), (&["pddl"], "PDDL", "pass it to `certes plan`")];

/// The items of all inputs, with those of included files in place. A file is read once, however often it is named.
pub fn read(inputs: &[Input], encoding: Option<&'static Encoding>, pool: &Pool, report: &mut Report) -> Vec<Item> {
    let mut reader = Reader { encoding, pool, report, seen: HashSet::new() };
    let items = inputs.iter().flat_map(|input| match input {
        Input::File(path) => reader.file(path, None, 0),
        Input::Text { name, text } => reader.text(Path::new(name), Ok(tidy(text.clone())), 0),
    });
    items.collect()
}

struct Reader<'a> {
    encoding: Option<&'static Encoding>,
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
        let text =
            if depth > DEEPEST { too_deep() } else { read_text(path, self.encoding, &mut self.report.diagnostics) };
        let place =
            |error: Diagnostic| included_at.into_iter().fold(error, |error, span| error.at(span, "included here"));
        self.text(path, text.map_err(place), depth)
    }

    fn text(&mut self, path: &Path, text: Result<String, Diagnostic>, depth: usize) -> Vec<Item> {
        let file = text.and_then(|text| add_source(path, text.into(), self.report));
        let Some(file) = self.report.accept(file) else { return Vec::new() };
        let Report { sources, diagnostics } = self.report;
        let text = sources.contents(file);
        if has_extension(path, &["cnf", "dimacs"]) || dimacs::has_header(text) {
            let cnf = dimacs::parse(file, text, diagnostics);
            return self.report.accept(cnf).map(Item::Cnf).into_iter().collect();
        } else if let Some((_, kind, advice)) = OTHERS.iter().find(|own| has_extension(path, own.0)) {
            let error = Diagnostic::error(format!("`{}` is {kind}, not a knowledge base", path.display()));
            diagnostics.push(error.note(*advice));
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
