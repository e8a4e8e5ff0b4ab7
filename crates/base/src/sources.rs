//! The texts that spans point into, and how a diagnostic looks on them.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use codespan_reporting::diagnostic::{self, Label, LabelStyle};
use codespan_reporting::files::{self, Files};
use codespan_reporting::term;

use crate::diagnostic::{Diagnostic, FileId, Severity, Span};

/// A longer line is not quoted: a structure often holds a whole table on one.
const LONGEST_QUOTED_LINE: usize = 400;

struct File {
    name: String,
    text: Arc<String>,
    /// Where the first lines start. A table can be huge, so lines are found only as far as a diagnostic needs them.
    line_starts: Mutex<Vec<usize>>,
}

/// Every file that was read. Cheap to clone.
#[derive(Clone, Default)]
pub struct Sources {
    files: Vec<Arc<File>>,
}

impl File {
    /// Returns where the first lines start: all of them, or as many as `is_enough` asks for.
    fn line_starts(&self, is_enough: impl Fn(&[usize]) -> bool) -> MutexGuard<'_, Vec<usize>> {
        let mut starts = self.line_starts.lock().unwrap_or_else(PoisonError::into_inner);
        while !is_enough(&starts) {
            let last = starts[starts.len() - 1];
            let Some(length) = self.text[last..].find('\n') else { break };
            starts.push(last + length + 1);
        }
        starts
    }

    fn line_index(&self, offset: usize) -> usize {
        self.line_starts(|starts| starts.last() > Some(&offset)).partition_point(|&start| start <= offset) - 1
    }

    fn line_range(&self, index: usize) -> std::ops::Range<usize> {
        let starts = self.line_starts(|starts| starts.len() > index + 1);
        let start = |index| starts.get(index).copied().unwrap_or(self.text.len());
        start(index)..start(index + 1)
    }
}

impl Sources {
    /// Adds a file, whose text must be shorter than 4 GiB.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<Arc<String>>) -> FileId {
        self.files.push(Arc::new(File { name: name.into(), text: text.into(), line_starts: Mutex::new(vec![0]) }));
        FileId(self.files.len() as u32 - 1)
    }

    fn file(&self, id: FileId) -> &File {
        &self.files[id.0 as usize]
    }

    /// Returns whether the span points into these files. That of a query which came later does not.
    pub fn has(&self, span: Span) -> bool {
        (span.file.0 as usize) < self.files.len()
    }

    /// Returns whether other sources have the same texts.
    pub fn is_like(&self, other: &Sources) -> bool {
        self.files.iter().map(|file| &file.text).eq(other.files.iter().map(|file| &file.text))
    }

    pub fn contents(&self, id: FileId) -> &str {
        &self.file(id).text
    }

    pub fn text(&self, span: Span) -> &str {
        &self.file(span.file).text[span.start as usize..span.end as usize]
    }

    /// Returns the text on one line, and cut short if it is long.
    pub fn quote(&self, span: Span) -> String {
        const LONGEST: usize = 160;
        let words = visible(&self.text(span).split_whitespace().take(LONGEST).collect::<Vec<_>>().join(" "));
        words.char_indices().nth(LONGEST).map_or_else(|| words.clone(), |(end, _)| format!("{}…", &words[..end]))
    }

    /// Returns the file's name, and the line on which the span starts, counted from 1.
    pub fn locate(&self, span: Span) -> (&str, usize) {
        let file = self.file(span.file);
        (&file.name, file.line_index(span.start as usize) + 1)
    }

    /// Returns the column at which the span starts, in characters and counted from 1.
    pub fn column(&self, span: Span) -> usize {
        let (file, start) = (self.file(span.file), span.start as usize);
        file.text[file.line_range(file.line_index(start)).start..start].chars().count() + 1
    }

    /// Returns the diagnostic as the user sees it, without a final newline.
    pub fn render(&self, diagnostic: &Diagnostic) -> String {
        let heading = if diagnostic.severity == Severity::Warning { "warning" } else { "error" };
        format!("{heading}: {}", self.render_body(diagnostic))
    }

    /// Returns what follows the heading of a diagnostic: its message, its places and its notes.
    pub fn render_body(&self, diagnostic: &Diagnostic) -> String {
        let mut report = diagnostic::Diagnostic::error();
        let places = diagnostic.labels.iter().filter(|(span, _)| (span.file.0 as usize) < self.files.len());
        for (position, (span, label)) in places.enumerate() {
            let (file, range) = (self.file(span.file), span.start as usize..span.end as usize);
            let line = file.line_index(range.start);
            if [line, file.line_index(range.end)].iter().all(|&l| file.line_range(l).len() <= LONGEST_QUOTED_LINE) {
                let style = if position == 0 { LabelStyle::Primary } else { LabelStyle::Secondary };
                report.labels.push(Label::new(style, span.file, range).with_message(label));
            } else {
                let column = self.column(*span);
                let colon = if label.is_empty() { "" } else { ": " };
                report.notes.push(format!("at {}:{}:{column}{colon}{label}", file.name, line + 1));
            }
        }
        report.notes.extend(diagnostic.notes.iter().cloned());
        // The report has no message, so its first line is a bare heading.
        let text = term::emit_into_string(&term::Config::default(), self, &report).unwrap_or_default();
        let details = text.split_once('\n').map_or("", |(_, details)| details);
        visible(format!("{}\n{details}", diagnostic.message).trim_end())
    }
}

/// Replaces each control character that a terminal might obey, by one character, so that labels stay in place.
fn visible(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

impl<'a> Files<'a> for Sources {
    type FileId = FileId;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, id: FileId) -> Result<&'a str, files::Error> {
        Ok(&self.file(id).name)
    }

    fn source(&'a self, id: FileId) -> Result<&'a str, files::Error> {
        Ok(&self.file(id).text)
    }

    fn line_index(&'a self, id: FileId, offset: usize) -> Result<usize, files::Error> {
        Ok(self.file(id).line_index(offset))
    }

    fn line_range(&'a self, id: FileId, index: usize) -> Result<std::ops::Range<usize>, files::Error> {
        Ok(self.file(id).line_range(index))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_diagnostic_reads_only_the_lines_up_to_its_own() {
        let mut sources = Sources::default();
        let file = sources.add("t.csv", "ab\n".repeat(1000) + "end");
        assert!(sources.render(&Diagnostic::warning("odd").at(file.span(7, 8), "here")).contains("t.csv:3:2"));
        assert_eq!(sources.file(file).line_starts(|_| true).len(), 4);
        assert_eq!(sources.locate(file.span(3003, 3003)), ("t.csv", 1001));
        assert_eq!(sources.locate(file.span(2, 3)), ("t.csv", 1));
    }
}
