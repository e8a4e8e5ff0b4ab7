//! Finds the table and the columns for each `table` line, and the meaning of each table that is named after a type
//! or a symbol: `T`, `P`, `P.ct` and `P.cf`.
//!
//! No row is read here, and a header only if it decides what a table is about.

use itertools::Itertools;

use certes_base::{Diagnostic, Span, counted, suggest};
use certes_lang::logic::resolve::{Given, Meaning, Target, VocabularyMembers};
use certes_lang::logic::{SymbolId, Truth, TypeId, Vocabulary};
use certes_lang::syntax::ast::{Name, TableLine};

use crate::lint;
use certes_source::Report;
use certes_source::{CellKind, Discovery, Field, Header, TableCatalog, TableId, matching};

/// A target, and where its rows would come from.
pub struct Binding<'a> {
    pub target: Target,
    pub side: Option<Truth>,
    pub to: BoundTo<'a>,
}

#[derive(Clone, Copy)]
pub enum BoundTo<'a> {
    /// A `table` line, with the position of its structure.
    Line(&'a TableLine, usize),
    /// A table that is named after the target, with all columns in order.
    Whole(TableId),
    /// A type's table, with the column of the elements, and for a symbol the column that is named after it.
    TypeTable(TableId, usize, Option<usize>),
}

/// The columns that a binding takes.
pub struct Selection {
    pub table: TableId,
    pub fields: Vec<Field>,
    /// For each field, how it is read.
    pub kinds: Vec<CellKind>,
    /// The column that says whether a predicate holds.
    pub flag: Option<Field>,
    pub span: Span,
}

/// The columns in which a missing value means that there is none.
#[derive(Default)]
pub struct NoneColumns {
    is_all: bool,
    columns: Vec<(TableId, Field)>,
}

impl NoneColumns {
    pub fn contains(&self, table: TableId, field: Field) -> bool {
        self.is_all && field != Field::Rowid || self.columns.contains(&(table, field))
    }
}

fn reader_kind(name: &Name) -> Result<CellKind, Diagnostic> {
    let found = CellKind::READERS.iter().find(|reader| reader.0 == name.text).map(|reader| reader.1);
    found.ok_or_else(|| {
        let names = CellKind::READERS.map(|reader| reader.0);
        let advice = suggest(&name.text, names, &format!("there are `{}`", names.join("`, `")));
        Diagnostic::error(format!("`{}` is no way to read a column", name.text)).at(name.span, advice)
    })
}

pub struct Planner<'a> {
    pub members: &'a VocabularyMembers,
    pub vocabulary: &'a Vocabulary,
    pub catalog: &'a mut TableCatalog,
    pub report: &'a mut Report,
}

impl<'m> Planner<'m> {
    /// Binds targets to tables. `chosen` are the lines of the chosen structures, and `lines` the `table` lines of any
    /// structure.
    pub fn bindings<'a>(&mut self, chosen: &[(&'a Given, usize)], lines: &[(Target, &TableLine)]) -> Vec<Binding<'a>> {
        let of_line = |&(given, structure): &(&'a Given, usize)| {
            Some(Binding {
                target: given.target,
                side: given.side,
                to: BoundTo::Line(given.table.as_ref()?, structure),
            })
        };
        let mut bindings: Vec<Binding> = chosen.iter().filter_map(of_line).collect();
        for table in (0..self.catalog.entries.len()).map(TableId) {
            let users: Vec<_> = lines.iter().copied().filter(|(_, line)| self.named(line).contains(&table.0)).collect();
            let named = self.by_name(table, &users);
            bindings.extend(self.report.accept(named).into_iter().flatten());
        }
        bindings
    }

    fn named(&self, line: &TableLine) -> Vec<usize> {
        matching(self.catalog.entries.iter().map(|entry| entry.name.as_str()), &line.table.text)
    }

    /// Returns the one declared name that differs from `name` in case alone, or `name` if it is declared itself.
    fn declared<'n>(&self, name: &'n str) -> &'n str
    where
        'm: 'n,
    {
        if !self.members.named(name).is_empty() {
            return name;
        }
        let mut names = self
            .members
            .iter()
            .map(|(declared, _)| declared)
            .filter(|declared| declared.to_lowercase() == name.to_lowercase());
        names.all_equal_value().unwrap_or(name)
    }

    /// Returns what a table interprets by its name. A table that `lines` use need not interpret anything.
    fn by_name(&mut self, table: TableId, lines: &[(Target, &TableLine)]) -> Result<Vec<Binding<'static>>, Diagnostic> {
        let stem = self.catalog.entries[table.0].name.clone();
        let (name, side) = match stem.rsplit_once('.') {
            Some((name, side)) if side.eq_ignore_ascii_case("ct") => (name, Some(Truth::True)),
            Some((name, side)) if side.eq_ignore_ascii_case("cf") => (name, Some(Truth::False)),
            _ => (&*stem, None),
        };
        // In a database, or beside a `table` line, a name in another case may well be a coincidence.
        let is_meant = self.catalog.entries[table.0].discovery != Discovery::InDatabase && lines.is_empty();
        let name = if is_meant { self.declared(name) } else { name };
        let targets = self.members.named(name).iter().filter_map(|&meaning| match meaning {
            Meaning::Type(ty) if side.is_none() && !ty.is_builtin() => Some(Target::Type(ty)),
            Meaning::Symbol(id) => Some(Target::Symbol(id)),
            _ => None,
        });
        let targets: Vec<Target> = targets.collect();
        let whole = |target| Ok(vec![Binding { target, side, to: BoundTo::Whole(table) }]);
        match targets[..] {
            [] if self.catalog.ignores_others => return Ok(Vec::new()),
            [] if lines.is_empty() => return self.unnamed(table, name).map(|()| Vec::new()),
            [target @ Target::Symbol(_)] if lines.is_empty() => return whole(target),
            _ if targets.is_empty() || lines.iter().any(|(target, _)| targets.contains(target)) => {
                return Ok(Vec::new());
            }
            _ => {}
        }
        let header = self.catalog.header(table, self.report)?.clone();
        let fits = |target: &&Target| {
            matches!(target, Target::Type(_)) || target.shape(self.vocabulary).width == header.columns.len()
        };
        match targets.iter().filter(fits).collect::<Vec<_>>()[..] {
            [&Target::Type(ty)] => Ok(self.type_table(ty, table, &header, lines)),
            [&target] => whole(target),
            [] if lines.is_empty() => whole(targets[0]),
            [] => Ok(Vec::new()),
            _ => Err(Diagnostic::error(format!("this table fits several symbols called `{name}`"))
                .at(header.span, "rename all but one of them")),
        }
    }

    /// Reports a table that is named after nothing. That is an error only if it was named itself, since a database
    /// holds many tables for other purposes, and a folder some.
    fn unnamed(&mut self, table: TableId, name: &str) -> Result<(), Diagnostic> {
        let entry = &self.catalog.entries[table.0];
        let names = || self.members.iter().map(|(name, _)| name);
        let shown = if entry.discovery == Discovery::InDatabase { &entry.name } else { &entry.place };
        let advice = "use it in a `table` line, or call it `T` for a type, and `P`, `P.ct` or `P.cf` for a symbol";
        let error = Diagnostic::error(format!("table `{shown}` is named after no symbol of `{}`", self.members.name));
        let error = error.note(suggest(name, names(), advice));
        match entry.discovery {
            Discovery::Named => return Err(error),
            Discovery::InDatabase if !names().any(|other| other.eq_ignore_ascii_case(name)) => {}
            _ => self.report.diagnostics.push(error.as_warning().note("the table is left out")),
        }
        Ok(())
    }

    /// Binds a type to the key column of its table, and each unary symbol to the column that is named after it.
    fn type_table(
        &mut self,
        ty: TypeId,
        table: TableId,
        header: &Header,
        lines: &[(Target, &TableLine)],
    ) -> Vec<Binding<'static>> {
        // The elements come first, unless that column names a symbol and just one names none.
        let plain =
            header.columns.iter().positions(|name| self.attribute(ty, name, header.span).is_err()).exactly_one();
        let key = plain.ok().filter(|_| !self.members.named(&header.columns[0]).is_empty()).unwrap_or(0);
        let binding = |target, column| Binding { target, side: None, to: BoundTo::TypeTable(table, key, column) };
        let mut bindings = vec![binding(Target::Type(ty), None)];
        for (position, name) in header.columns.iter().enumerate() {
            let mut in_lines = lines.iter().flat_map(|(_, line)| &line.columns);
            match self.attribute(ty, name, header.span) {
                Ok(_) if position == key && self.members.named(name).is_empty() => {}
                Ok(_) if position == key => {
                    let warning = format!("column `{name}` is read as the elements, not as that symbol");
                    let label = "the first column of a type's table lists the type";
                    self.report.diagnostics.push(Diagnostic::warning(warning).at(header.span, label));
                }
                Ok(id) => bindings.push(binding(Target::Symbol(id), Some(position))),
                Err(_) if position == key && key > 0 && !name.eq_ignore_ascii_case(&self.vocabulary[ty].name) => {
                    let warning = Diagnostic::warning(format!("column `{name}` is read as the elements"));
                    self.report.diagnostics.push(warning.at(header.span, "they usually come first"));
                }
                Err(_) if position == key || in_lines.any(|used| used.text.eq_ignore_ascii_case(name)) => {}
                Err(warning) => self.report.diagnostics.push(warning),
            }
        }
        bindings
    }

    /// Returns the symbol with one argument that a further column of a type's table is named after.
    fn attribute(&self, ty: TypeId, name: &str, header: Span) -> Result<SymbolId, Diagnostic> {
        let takes_element = |args: &[TypeId]| matches!(args, &[arg] if self.vocabulary.related(ty, arg));
        let unary = |meaning| match meaning {
            Meaning::Symbol(id) if takes_element(&self.vocabulary[id].args) => Some(id),
            _ => None,
        };
        let mut found = self.members.named(self.declared(name)).iter().copied().filter_map(unary);
        found.next().filter(|_| found.next().is_none()).ok_or_else(|| {
            let names = self.members.iter().filter(|&(_, meaning)| unary(meaning).is_some()).map(|(name, _)| name);
            let message =
                format!("column `{name}` is left out: it names no single symbol over `{}`", self.vocabulary[ty].name);
            Diagnostic::warning(message).at(
                header,
                suggest(name, names, if name.is_empty() { "`--header-line` can name another header" } else { "" }),
            )
        })
    }

    /// Finds the table and the columns of a binding.
    pub fn select(&mut self, binding: &Binding) -> Result<Selection, Diagnostic> {
        let table = match binding.to {
            BoundTo::Line(line, _) => self.table_of(line)?,
            BoundTo::Whole(table) | BoundTo::TypeTable(table, ..) => table,
        };
        let shape = binding.target.shape(self.vocabulary);
        let fits = |header: &Header| match binding.to {
            BoundTo::Line(line, _) => line.columns.iter().all(|name| header.field(&name.text, "").is_ok()),
            BoundTo::Whole(_) => header.columns.len() == shape.width,
            BoundTo::TypeTable(..) => true,
        };
        let header = self.catalog.fitting_header(table, fits, self.report)?;
        let mut span = header.span;
        let mut flag = None;
        let fields = match binding.to {
            BoundTo::Line(line, _) => {
                span = line.span;
                let fields = line.columns.iter().map(|name| {
                    header.field(&name.text, &line.table.text).map_err(|(error, advice)| error.at(name.span, advice))
                });
                fields.collect::<Result<_, _>>()?
            }
            BoundTo::Whole(_) if header.columns.len() == shape.width => {
                self.report.diagnostics.extend(lint::misplaced(header, binding.target, self.vocabulary));
                (0..shape.width).map(Field::At).collect()
            }
            // A table in memory that has no columns has no rows, and so fits anything.
            _ if header.columns.is_empty() && header.has_rowid => vec![Field::Rowid; shape.width],
            BoundTo::TypeTable(_, key, column) if !header.columns.is_empty() => {
                flag = column.filter(|_| !shape.arrow).map(Field::At);
                [key].into_iter().chain(column.filter(|_| shape.arrow)).map(Field::At).collect()
            }
            BoundTo::Whole(_) | BoundTo::TypeTable(..) => {
                let found = counted(header.columns.len(), "column");
                let name = binding.target.name(self.vocabulary);
                return Err(Diagnostic::error(format!("this table has {found}, and `{name}` needs {}", shape.width))
                    .at(span, format!("it is declared as `{}`", binding.target.declaration(self.vocabulary))));
            }
        };
        let types = binding.target.columns(self.vocabulary);
        let mut kinds = Vec::from_iter(types.iter().map(|&ty| CellKind::of(self.vocabulary, ty)));
        if let BoundTo::Line(line, _) = binding.to {
            for (kind, reader) in kinds.iter_mut().zip(&line.readers) {
                *kind = reader.as_ref().map_or(Ok(*kind), reader_kind)?;
            }
        }
        Ok(Selection { table, fields, kinds, flag, span })
    }

    /// Returns the columns in which a missing value means that there is none, given each as `TABLE.COLUMN` or all as `*`.
    pub fn none_columns(&mut self, named: &[String]) -> Result<NoneColumns, Diagnostic> {
        let mut none = NoneColumns { is_all: named.iter().any(|name| name == "*"), columns: Vec::new() };
        for name in named.iter().filter(|name| *name != "*") {
            let span = self.report.sources.add("--none", name.clone()).span(0, name.len());
            let tables = Vec::from_iter(self.catalog.entries.iter().map(|entry| entry.name.clone()));
            let names = || tables.iter().map(String::as_str);
            let mut splits = name.match_indices('.').map(|(at, _)| (&name[..at], &name[at + 1..]));
            let Some((first, _)) = splits.clone().next() else {
                return Err(Diagnostic::error("expected `TABLE.COLUMN` or `*`").at(span, ""));
            };
            let found = splits.find_map(|(table, column)| Some((*matching(names(), table).first()?, column)));
            let (table, column) = found.ok_or_else(|| {
                Diagnostic::error(format!("there is no table `{first}`")).at(span, suggest(first, names(), ""))
            })?;
            let field = self.catalog.header(TableId(table), self.report)?.field(column, &tables[table]);
            none.columns.push((TableId(table), field.map_err(|(error, advice)| error.at(span, advice))?));
        }
        Ok(none)
    }

    fn table_of(&self, line: &TableLine) -> Result<TableId, Diagnostic> {
        let name = &line.table.text;
        let entries = &self.catalog.entries;
        let (count, advice) = match self.named(line)[..] {
            [position] => return Ok(TableId(position)),
            [] if entries.is_empty() => ("no", "give its file or its database with `--data`".to_owned()),
            [] => ("no", suggest(name, entries.iter().map(|entry| &*entry.name), "nothing in `--data` has this name")),
            [a, b, ..] => ("more than one", format!("it is in `{}` and in `{}`", entries[a].place, entries[b].place)),
        };
        Err(Diagnostic::error(format!("there is {count} table `{name}`")).at(line.table.span, advice))
    }
}
