//! Prints a structure as text that loads again.
//!
//! The text is one block, unless no single vocabulary holds all that is in use. Within a table the given rows come
//! first, and the derived ones follow under a comment.

use std::fmt::{self, Display, Formatter, Write};

use hashbrown::HashSet;

use certes_base::value::{Pool, Value};
use certes_data::spelling;
use certes_data::state::listing::Tail;
use certes_lang::logic::{Truth, TypeId};

use super::{Structure, Symbol};
use crate::row::Row;

const LINE_WIDTH: usize = 100;

impl Display for Structure<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write(f, &self.model.map_or("Propagated".to_owned(), |(_, (word, number))| format!("{word}{number}")))
    }
}

impl Structure<'_> {
    /// Prints the structure with this name for its block.
    #[doc(hidden)]
    pub fn write(&self, f: &mut Formatter<'_>, title: &str) -> fmt::Result {
        let mut types_done = HashSet::new();
        let mut symbols_done = HashSet::new();
        let mut blocks = 0;
        let excerpt = self.model.map(|(excerpt, _)| excerpt);
        let output = excerpt.and_then(|excerpt| excerpt.vocabulary.as_ref());
        // The blocks of the second model must not be mistaken for the second block of the first model.
        let separator = if self.model.is_some() { "_" } else { "" };
        for vocabulary in output.into_iter().chain(self.names.vocabularies().filter(|_| output.is_none())) {
            let is_shown = |symbol: &_| excerpt.is_none_or(|excerpt| excerpt.symbols.binary_search(symbol).is_ok());
            let types: Vec<_> = vocabulary.types().filter(|&ty| types_done.insert(ty)).collect();
            let symbols: Vec<_> =
                vocabulary.symbols().filter(is_shown).filter(|&symbol| symbols_done.insert(symbol)).collect();
            if blocks == 0 || !types.is_empty() || !symbols.is_empty() {
                blocks += 1;
                match blocks {
                    1 => writeln!(f, "structure {title} : {} {{", vocabulary.name)?,
                    _ => writeln!(f, "\n\nstructure {title}{separator}{blocks} : {} {{", vocabulary.name)?,
                }
                types.into_iter().try_for_each(|ty| self.write_type(f, ty))?;
                symbols.into_iter().try_for_each(|symbol| self.write_symbol(f, self.view(symbol)))?;
                f.write_str("}")?;
            }
        }
        Ok(())
    }

    fn write_type(&self, f: &mut Formatter<'_>, id: TypeId) -> fmt::Result {
        let problem = &self.input.problem;
        let pool = &problem.pool;
        let ty = &problem.vocabulary[id];
        if let Some(grid) = problem.structure.domains[id.index()].grid() {
            return writeln!(f, "  {} = {{ {grid} }}", ty.name);
        }
        let Some(elements) = problem.structure.domains[id.index()].elements() else { return Ok(()) };
        if !ty.constructors.is_empty() {
            return Ok(());
        }
        let mut table = TableWriter::new(f, format!("{} =", ty.name));
        Tail::of(pool, elements).into_iter().try_for_each(|tail| table.row(Row::new(pool, &[], Some(tail))))?;
        table.close()
    }

    fn write_symbol(&self, f: &mut Formatter<'_>, symbol: Symbol<'_>) -> fmt::Result {
        let problem = &self.input.problem;
        let id = symbol.id;
        let pool = &*problem.pool;
        let declared = &problem.vocabulary[id];
        let name = spelling::name(problem, id);
        // A model does not tell what was given from what was found.
        let given = if self.model.is_some() { symbol.listing } else { self.input.listing(id) };
        if declared.width() == 0 {
            let truth = symbol.listing.truth(pool, &[]);
            let remark = if given.truth(pool, &[]) == truth { "" } else { "  // derived" };
            return match truth {
                Truth::Unknown => writeln!(f, "  // {name} is unknown"),
                _ => writeln!(f, "  {name} = {}{remark}", truth == Truth::True),
            };
        }
        let is_function = declared.output.is_some();
        if self.input.is_given(id) || (self.model.is_some() && symbol.rest() == Truth::False) {
            let mut rows = symbol.rows(Truth::True).into_iter().flatten().peekable();
            if let Some(value) = rows.peek().filter(|_| declared.args.is_empty()) {
                return writeln!(f, "  {name} = {value}");
            }
            let mut table = TableWriter::new(f, format!("{name} ="));
            rows.try_for_each(|row| table.row(Entry { pool, row, is_function }))?;
            return table.close();
        }
        // A function's value rules out its other values, so those are not printed as false.
        let valued = symbol.listing.rows(Truth::True).iter().filter(|_| is_function && symbol.rest() == Truth::Unknown);
        let valued: HashSet<&[Value]> = valued.map(|row| &row[..row.len() - 1]).collect();
        let mut is_blank = true;
        for truth in symbol.listing.listed() {
            let rows = || {
                let rows = symbol.rows(truth).into_iter().flatten();
                rows.filter(|row| truth != Truth::False || !valued.contains(row.prefix(declared.args.len())))
            };
            if symbol.rest() == Truth::Unknown && rows().next().is_none() {
                continue;
            }
            is_blank = false;
            let is_derived = |row: &Row<'_>| truth != Truth::Unknown && !row.has(given, truth);
            let mut table = TableWriter::new(f, format!("{name}<{}> =", ["ct", "cf", "u"][truth as usize]));
            for derived in [false, true] {
                let mut section = rows().filter(|row| is_derived(row) == derived).peekable();
                if derived && section.peek().is_some() {
                    table.remark("derived")?;
                }
                section.try_for_each(|row| table.row(Entry { pool, row, is_function }))?;
            }
            table.close()?;
        }
        match symbol.rest() {
            Truth::Unknown if is_blank => writeln!(f, "  // {name} is unknown"),
            Truth::Unknown => Ok(()),
            rest => {
                let origin = if given.rest == rest { "" } else { "derived: " };
                writeln!(f, "  // {origin}every other row of {name} is {}", rest == Truth::True)
            }
        }
    }
}

/// A row as a table spells it: a function's value follows an arrow.
struct Entry<'a> {
    pool: &'a Pool,
    row: Row<'a>,
    is_function: bool,
}

impl Display for Entry<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let width = self.row.cells().count();
        for (index, cell) in self.row.cells().enumerate() {
            f.write_str(match (self.is_function && index + 1 == width, index) {
                (true, 0) => "-> ",
                (true, _) => " -> ",
                (false, 0) => "",
                (false, _) => ", ",
            })?;
            Row::new(self.pool, &[], Some(cell)).fmt(f)?;
        }
        Ok(())
    }
}

/// Writes `head { a; b }` if that fits on a line, and otherwise fills the rows into lines between the braces.
struct TableWriter<'a, 'f> {
    out: &'a mut Formatter<'f>,
    /// The text before the brace, until the first line is written.
    head: Option<String>,
    /// Rows that are not yet written.
    line: String,
    entry: String,
}

impl<'a, 'f> TableWriter<'a, 'f> {
    fn new(out: &'a mut Formatter<'f>, head: String) -> TableWriter<'a, 'f> {
        TableWriter { out, head: Some(head), line: String::new(), entry: String::new() }
    }

    fn row(&mut self, row: impl Display) -> fmt::Result {
        self.entry.clear();
        write!(self.entry, "{row}")?;
        if self.line.len() + self.entry.len() + "    ; ;".len() > LINE_WIDTH {
            self.flush(";")?;
        }
        if !self.line.is_empty() {
            self.line.push_str("; ");
        }
        self.line.push_str(&self.entry);
        Ok(())
    }

    /// Writes a comment on the rows that follow.
    fn remark(&mut self, text: &str) -> fmt::Result {
        self.flush(";")?;
        writeln!(self.out, "    // {text}")
    }

    fn flush(&mut self, end: &str) -> fmt::Result {
        if let Some(head) = self.head.take() {
            writeln!(self.out, "  {head} {{")?;
        }
        if !self.line.is_empty() {
            writeln!(self.out, "    {}{end}", self.line)?;
            self.line.clear();
        }
        Ok(())
    }

    fn close(mut self) -> fmt::Result {
        match &self.head {
            Some(head) if self.line.is_empty() => writeln!(self.out, "  {head} {{}}"),
            Some(head) if head.len() + self.line.len() + "   {  }".len() <= LINE_WIDTH => {
                writeln!(self.out, "  {head} {{ {} }}", self.line)
            }
            _ => self.flush("").and_then(|()| writeln!(self.out, "  }}")),
        }
    }
}
