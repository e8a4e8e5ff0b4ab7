//! Parses the inputs: tells DIMACS from knowledge bases, and follows `include`.

mod dimacs;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::Encoding;
use hashbrown::{HashMap, HashSet};

use certes_base::value::Pool;
use certes_base::{Diagnostic, Error, Span};
use certes_lang::logic::resolve::{self, Blocks};
use certes_lang::syntax::ast::Item;
use certes_lang::syntax::{DEEPEST, Dashes, parse_file};

use crate::request::{Input, Request};
use certes_source::Report;
use certes_source::disk::{add_source, has_extension};
use certes_source::{normalize, read_text};

/// Files that belong elsewhere on the command line: their extensions, what they are, and where they go.
const OTHERS: [(&[&str], &str, &str); 2] =
    [(&["csv", "tsv"], "a table", "pass it with `--data`"), (&["pddl"], "PDDL", "pass it to `certes plan`")];

/// Parses the inputs, resolves their names, and adds their blocks to `blocks`.
pub fn declare(
    inputs: &[Input],
    request: &Request,
    blocks: &mut Blocks,
    pool: &Pool,
    report: &mut Report,
) -> Result<(), Error> {
    let mut files = Files::new(request.format()?.encoding, pool);
    let mut second = report.clone();
    let mut attempt = |dashes: Dashes, blocks: &mut Blocks, report: &mut Report| {
        let (items, has_dashes) = files.read(inputs, dashes, report);
        let untouched = has_dashes.then(|| blocks.clone());
        if !report.has_errors() {
            resolve::resolve(items, blocks, pool, &mut report.diagnostics);
        }
        untouched
    };
    // In a theory `--` is two minus signs wherever that makes sense, and otherwise starts a comment, as in IDP3.
    if let Some(mut untouched) = attempt(Dashes::Minus, blocks, report).filter(|_| report.has_errors()) {
        attempt(Dashes::Comment, &mut untouched, &mut second);
        (*blocks, *report) = (untouched, second);
    }
    report.fail_on_error()
}

/// Reads inputs. It keeps the text of each file for a second reading, since a pipe gives its text only once.
struct Files<'a> {
    encoding: Option<&'static Encoding>,
    pool: &'a Pool,
    /// The text of each file, with the warnings about its encoding.
    texts: HashMap<PathBuf, (Arc<String>, Vec<Diagnostic>)>,
}

impl<'a> Files<'a> {
    fn new(encoding: Option<&'static Encoding>, pool: &'a Pool) -> Files<'a> {
        Files { encoding, pool, texts: HashMap::new() }
    }

    /// Returns the items of all inputs, with those of included files in place, and whether a `--` was read as two minus
    /// signs. A file counts once, however often it is named.
    fn read(&mut self, inputs: &[Input], dashes: Dashes, report: &mut Report) -> (Vec<Item>, bool) {
        let mut reader = Reader { files: self, dashes, has_minus_signs: false, report, seen: HashSet::new() };
        let items = inputs.iter().flat_map(|input| match input {
            Input::File(path) => reader.file(path, None, 0),
            Input::Text { name, text } => reader.text(Path::new(name), Ok(normalize(text.clone()).into()), 0),
        });
        (items.collect(), reader.has_minus_signs)
    }

    fn text(&mut self, path: &Path, report: &mut Report) -> Result<Arc<String>, Diagnostic> {
        if !self.texts.contains_key(path) {
            let mut warnings = Vec::new();
            let text = read_text(path, self.encoding, &mut warnings)?;
            self.texts.insert(path.to_owned(), (text.into(), warnings));
        }
        let (text, warnings) = &self.texts[path];
        report.diagnostics.extend_from_slice(warnings);
        Ok(text.clone())
    }
}

struct Reader<'a, 'b> {
    files: &'a mut Files<'b>,
    dashes: Dashes,
    has_minus_signs: bool,
    report: &'a mut Report,
    seen: HashSet<PathBuf>,
}

impl Reader<'_, '_> {
    fn file(&mut self, path: &Path, included_at: Option<Span>, depth: usize) -> Vec<Item> {
        if !self.seen.insert(path.canonicalize().unwrap_or_else(|_| path.to_owned())) {
            return Vec::new();
        }
        let too_deep = || Err(Diagnostic::error(format!("files and namespaces nest more than {DEEPEST} deep")));
        let text = if depth > DEEPEST { too_deep() } else { self.files.text(path, self.report) };
        let place =
            |error: Diagnostic| included_at.into_iter().fold(error, |error, span| error.at(span, "included here"));
        self.text(path, text.map_err(place), depth)
    }

    fn text(&mut self, path: &Path, text: Result<Arc<String>, Diagnostic>, depth: usize) -> Vec<Item> {
        let file = text.and_then(|text| add_source(path, text, self.report));
        let Some(file) = self.report.accept(file) else { return Vec::new() };
        let Report { sources, diagnostics } = self.report;
        let text = sources.contents(file);
        if has_extension(path, &["cnf", "dimacs"]) || dimacs::has_header(text) {
            let cnf = dimacs::parse(file, text, diagnostics);
            return self.report.accept(cnf).map(Item::Cnf).into_iter().collect();
        } else if let Some((_, kind, advice)) = OTHERS.iter().find(|(extensions, ..)| has_extension(path, extensions)) {
            let error = Diagnostic::error(format!("`{}` is {kind}, not a knowledge base", path.display()));
            diagnostics.push(error.note(*advice));
            return Vec::new();
        }
        let (items, has_minus_signs) = parse_file(file, text, self.dashes, self.files.pool, diagnostics);
        self.has_minus_signs |= has_minus_signs;
        self.include(items.unwrap_or_default(), path.parent().unwrap_or(path), depth)
    }

    /// Replaces each `include` by the items of its file. The file is looked for beside the one that includes it, and
    /// then in the working folder.
    fn include(&mut self, items: Vec<Item>, folder: &Path, depth: usize) -> Vec<Item> {
        let mut expanded = Vec::new();
        for item in items {
            match item {
                Item::Include(name) => {
                    let beside = folder.join(&name.text);
                    let plain = Path::new(&name.text);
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
