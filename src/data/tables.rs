//! Reads the tables that are named after a type or a symbol: `T`, `P`, `P.ct` and `P.cf`.

use std::path::{Path, PathBuf};

use super::cells::{self, Column, Texts};
use super::delimited::Records;
use super::files::{add_source, has_extension, read_text, unreadable};
use super::ranges::Listed;
use super::report::Report;
use crate::logic::resolve::{Meaning, Members, Target};
use crate::logic::{SymbolId, Truth, TypeId, Vocabulary};
use crate::syntax::{Diagnostic, Span, counted, suggest};
use crate::value::{Number, Pool};

const EXTENSIONS: [&str; 2] = ["csv", "tsv"];

pub fn read(
    paths: &[PathBuf],
    members: &Members,
    vocabulary: &Vocabulary,
    pool: &Pool,
    report: &mut Report,
) -> Vec<Listed<'static>> {
    let (tables, mut lists) = (Tables { members, vocabulary, texts: Texts::new(pool) }, Vec::new());
    for path in paths {
        for file in report.accept(files_at(path)).unwrap_or_default() {
            match tables.targets(&file) {
                Ok((targets, side)) => {
                    let read = tables.file(&file, &targets, side, report);
                    lists.extend(report.accept(read).into_iter().flatten());
                }
                Err(error) if file == *path => report.diagnostics.push(error),
                Err(error) => report.diagnostics.push(error.as_warning().note("the table is left out")),
            }
        }
    }
    lists
}

/// The file itself, or the tables in a folder.
fn files_at(path: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    let shown = path.display().to_string();
    if shown.starts_with("postgres://") || shown.starts_with("postgresql://") {
        return Err(Diagnostic::error("PostgreSQL is not supported yet").note("export the tables as CSV"));
    } else if !path.metadata().map_err(|error| unreadable(path, &error))?.is_dir() {
        let error = Diagnostic::error(format!("`{shown}` is no `.csv` or `.tsv` file"));
        let error = error.note("other formats, SQLite among them, are not supported yet: export the tables as CSV");
        return if has_extension(path, &EXTENSIONS) { Ok(vec![path.to_owned()]) } else { Err(error) };
    }
    let entries = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.map_err(|error| unreadable(path, &error))?;
    let is_hidden = |file: &Path| file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    files.retain(|file| has_extension(file, &EXTENSIONS) && !is_hidden(file));
    files.sort();
    if files.is_empty() {
        Err(Diagnostic::error(format!("folder `{shown}` holds no `.csv` or `.tsv` file")))
    } else {
        Ok(files)
    }
}

struct Tables<'a> {
    members: &'a Members,
    vocabulary: &'a Vocabulary,
    texts: Texts<'a>,
}

impl Tables<'_> {
    /// What the file's name may stand for.
    fn targets(&self, path: &Path) -> Result<(Vec<Target>, Option<Truth>), Diagnostic> {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let (name, side) = match stem.rsplit_once('.') {
            Some((name, "ct")) => (name, Some(Truth::True)),
            Some((name, "cf")) => (name, Some(Truth::False)),
            _ => (&*stem, None),
        };
        let targets = self.members.named(name).iter().filter_map(|&meaning| match meaning {
            Meaning::Type(ty) if side.is_none() => Some(Target::Type(ty)),
            Meaning::Symbol(id) => Some(Target::Symbol(id)),
            _ => None,
        });
        let targets: Vec<Target> = targets.collect();
        if targets.is_empty() {
            let message = format!("table `{}` is named after no symbol of `{}`", path.display(), self.members.name);
            let advice = "call it `T` for a type, and `P`, `P.ct` or `P.cf` for a symbol";
            return Err(Diagnostic::error(message).note(suggest(
                name,
                self.members.iter().map(|(name, _)| name),
                advice,
            )));
        }
        Ok((targets, side))
    }

    fn file(
        &self,
        path: &Path,
        targets: &[Target],
        side: Option<Truth>,
        report: &mut Report,
    ) -> Result<Vec<Listed<'static>>, Diagnostic> {
        let file = add_source(path, read_text(path)?, report)?;
        let mut records = Records::new(file, report.sources.contents(file), has_extension(path, &["tsv"]));
        let no_header =
            |span| Diagnostic::error("this table has no header").at(span, "its first line must name the columns");
        let header = records.advance()?.ok_or_else(|| no_header(file.span(0, 0)))?;
        if (0..records.width()).all(|column| Number::parse(records.text(column)).is_some()) {
            return Err(no_header(header));
        }
        let (name, width) = (targets[0].name(self.vocabulary), records.width());
        let fits = |target: &&Target| matches!(target, Target::Type(_)) || target.shape(self.vocabulary).width == width;
        match targets.iter().filter(fits).collect::<Vec<_>>()[..] {
            [&Target::Type(ty)] => self.type_table(ty, records, header, &mut report.diagnostics),
            [&Target::Symbol(id)] => self.symbol_table(id, side, records, header).map(|list| vec![list]),
            [] => {
                let wanted = targets[0].shape(self.vocabulary).width;
                let message = format!("this table has {}, and `{name}` needs {wanted}", counted(width, "column"));
                Err(Diagnostic::error(message)
                    .at(header, format!("it is declared as `{}`", targets[0].declaration(self.vocabulary))))
            }
            _ => Err(Diagnostic::error(format!("this table fits several symbols called `{name}`"))
                .at(header, "rename all but one of them")),
        }
    }

    fn symbol_table(
        &self,
        id: SymbolId,
        side: Option<Truth>,
        mut records: Records,
        header: Span,
    ) -> Result<Listed<'static>, Diagnostic> {
        let (symbol, mut list) = (&self.vocabulary[id], Listed::new(Target::Symbol(id), side, header));
        let columns: Vec<Column> = symbol.columns().map(|ty| Column::new(self.vocabulary, &self.texts, ty)).collect();
        let leaves_open =
            symbol.output.is_some_and(|output| side.is_none() || side == Some(Truth::True) && !output.partial);
        let (rows, mut row) = (list.rows.to_mut(), Vec::new());
        rows.reserve(records.estimate(), columns.len());
        while let Some(span) = records.advance()? {
            row.clear();
            for (position, column) in columns.iter().enumerate() {
                match records.cell(position) {
                    Some(text) => row.push(column.read(text, span)?),
                    None if leaves_open && position == symbol.args.len() => {}
                    None => return Err(missing_value(position, span)),
                }
            }
            if row.len() == columns.len() { rows.push(&row, span) } else { list.missing.push(&row, span) }
        }
        Ok(list)
    }

    /// The symbol with one argument that a further column of a type's table is named after.
    fn attribute(&self, ty: TypeId, name: &str, header: Span) -> Result<SymbolId, Diagnostic> {
        let takes_element = |args: &[TypeId]| matches!(args, &[arg] if self.vocabulary.related(ty, arg));
        let unary = |meaning| match meaning {
            Meaning::Symbol(id) if takes_element(&self.vocabulary[id].args) => Some(id),
            _ => None,
        };
        let mut found = self.members.named(name).iter().copied().filter_map(unary);
        found.next().filter(|_| found.next().is_none()).ok_or_else(|| {
            let names = self.members.iter().filter(|&(_, meaning)| unary(meaning).is_some()).map(|(name, _)| name);
            let message =
                format!("column `{name}` is left out: it names no single symbol over `{}`", self.vocabulary[ty].name);
            Diagnostic::warning(message).at(header, suggest(name, names, ""))
        })
    }

    fn type_table(
        &self,
        ty: TypeId,
        mut records: Records,
        header: Span,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Vec<Listed<'static>>, Diagnostic> {
        let (mut elements, keys) =
            (Listed::new(Target::Type(ty), None, header), Column::new(self.vocabulary, &self.texts, ty));
        if self.attribute(ty, records.text(0), header).is_ok() {
            let message = format!("column `{}` is read as the elements, not as that symbol", records.text(0));
            warnings.push(Diagnostic::warning(message).at(header, "the first column of a type's table lists the type"));
        }
        let mut attributes = Vec::new();
        for position in 1..records.width() {
            match self.attribute(ty, records.text(position), header) {
                Err(warning) => warnings.push(warning),
                Ok(id) => {
                    let values =
                        self.vocabulary[id].output.map(|output| Column::new(self.vocabulary, &self.texts, output.ty));
                    let unknown = Listed::new(Target::Symbol(id), Some(Truth::Unknown), header);
                    attributes.push((position, values, Listed::new(Target::Symbol(id), None, header), unknown));
                }
            }
        }
        while let Some(span) = records.advance()? {
            let element = keys.read(records.cell(0).ok_or_else(|| missing_value(0, span))?, span)?;
            elements.rows.to_mut().push(&[element], span);
            for (position, values, list, unknown) in &mut attributes {
                match (records.cell(*position), values) {
                    (Some(text), Some(values)) => list.rows.to_mut().push(&[element, values.read(text, span)?], span),
                    (None, Some(_)) => list.missing.push(&[element], span),
                    (Some(text), None) if cells::truth(text, span)? => list.rows.to_mut().push(&[element], span),
                    (Some(_), None) => {}
                    (None, None) => unknown.rows.to_mut().push(&[element], span),
                }
            }
        }
        let mut lists = vec![elements];
        for (_, _, list, unknown) in attributes {
            if unknown.rows.plain(1).next().is_none() {
                lists.push(list);
            } else {
                lists.extend([Listed { side: Some(Truth::True), ..list }, unknown]);
            }
        }
        Ok(lists)
    }
}

fn missing_value(position: usize, span: Span) -> Diagnostic {
    Diagnostic::error(format!("column {} has a missing value, which is not supported yet here", position + 1))
        .at(span, "only the value of a function may be missing")
        .note("if the cell is meant as text, put it in double quotes")
}
