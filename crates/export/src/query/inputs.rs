//! Each input relation of the rules, in terms of the tables and of what the text lists besides.

use itertools::Itertools;

use certes_base::value::{ElementSet, Table, Value};
use certes_compile::{InputSource, Tabulated};
use certes_data::{Extract, MISSING_MARKS, ROWID, Target};
use certes_lang::logic::{Interpretation, SymbolId, ThreeValued, Truth, TypeId};

use super::schema::Schema;
use crate::sql::{Cell, Content, Dialect, Input, Missing, Part, Scan};

/// A column of fractions is taken to have two decimals at least, whatever it has now.
const CENTS: u64 = 100;

pub struct Inputs<'a> {
    pub schema: &'a Schema<'a>,
    pub tabulated: &'a Tabulated,
    pub dialect: Dialect,
}

fn is_on(side: Option<Truth>, truth: Truth) -> bool {
    side.unwrap_or(Truth::True) == truth
}

impl Inputs<'_> {
    /// Returns the rows of an input relation, or `None` if it depends on no table.
    pub fn input(&self, input_source: InputSource) -> Option<Input> {
        match input_source {
            InputSource::Type(ty) => Some(Input::of(self.elements(ty))),
            InputSource::Rows(symbol, truth) => {
                self.schema.extracts_of(Target::Symbol(symbol)).next()?;
                Some(Input::of(self.rows(symbol, truth, self.schema.problem.vocabulary[symbol].width())))
            }
            InputSource::Gap(position) => Some(self.gap(position)),
            InputSource::Cells { gap, column } => {
                Some(Input { numbered: Some(vec![self.tabulated.gaps[gap].values.len(), column]), ..self.gap(gap) })
            }
            InputSource::GapIds(_)
            | InputSource::End(..)
            | InputSource::Neighbours(..)
            | InputSource::Revision(..)
            | InputSource::Assumed
            | InputSource::Fixed => None,
        }
    }

    /// Returns the first `width` cells of the rows that miss nothing.
    fn rows(&self, symbol: SymbolId, truth: Truth, width: usize) -> Vec<Part> {
        let target = Target::Symbol(symbol);
        let pool = &self.schema.problem.pool;
        let written = || self.schema.written.iter().filter(|list| list.target == target && is_on(list.side, truth));
        // The loader has written out the runs in a small type. Those in a large one have a relation of their own.
        let is_in_run = |row: &&[Value]| {
            let mut runs = written().flat_map(|list| &list.runs);
            let last = || pool.as_integer(*row.last()?);
            runs.any(|(args, run)| row.starts_with(args) && last().is_some_and(|n| (run.from..=run.to).contains(&n)))
        };
        let mut rows = Table::new(width);
        let present = self.listed(symbol).into_iter().nth(truth as usize);
        let in_runs = present.into_iter().flat_map(Table::rows).filter(is_in_run);
        written().flat_map(|list| list.rows.rows()).chain(in_runs).for_each(|row| rows.push(&row[..width]));
        let scans = self.schema.extracts_of(target).filter_map(|extract| {
            let mut scan = self.scan(extract, (0..width).collect(), Missing::Just(vec![false; extract.columns.len()]));
            let says = [Some(true), Some(false), None][truth as usize];
            scan.flag = extract.flag.as_ref().map(|flag| (self.cell(extract, flag, Content::TEXTS), says));
            (scan.flag.is_some() || is_on(extract.side, truth)).then_some(Part::Scan(scan))
        });
        scans.chain([Part::Rows(rows)]).collect()
    }

    /// Returns the rows of a gap. The widest gap also takes the rows that fit no other. It numbers them by all their
    /// cells, as [`InputSource::Cells`] does.
    fn gap(&self, position: usize) -> Input {
        let gap = &self.tabulated.gaps[position];
        let pattern = gap.pattern();
        let known = pattern.iter().positions(|missing| !missing).collect_vec();
        let width = pattern.len();
        let (kept, mut numbered, missing) = match self.tabulated.narrower_gaps(position) {
            Some(others) => ((0..width).collect(), known, Missing::NoneOf([others, vec![vec![false; width]]].concat())),
            None => (known.clone(), (0..known.len()).collect(), Missing::Just(pattern)),
        };
        numbered.push(kept.len());
        let extracts = self.schema.extracts_of(Target::Symbol(gap.symbol));
        let extracts = extracts.filter(|extract| extract.flag.is_none() && is_on(extract.side, gap.truth));
        let parts = extracts.map(|extract| Part::Scan(self.scan(extract, kept.clone(), missing.clone()))).collect();
        // A function has one value, so a row that misses it counts once, and not at all if another row has it.
        let is_value = self.schema.problem.vocabulary[gap.symbol].output.is_some() && gap.truth == Truth::True;
        let except = if is_value { self.rows(gap.symbol, Truth::True, kept.len()) } else { Vec::new() };
        Input { parts, except, is_bag: !is_value, numbered: Some(numbered) }
    }

    /// Returns the columns that a type follows, and last the elements that it has whatever those hold.
    pub fn elements(&self, ty: TypeId) -> Vec<Part> {
        let mut parts = Vec::new();
        let mut fixed = ElementSet::default();
        self.collect(ty, &mut parts, &mut fixed);
        let parts = parts.into_iter().unique_by(|scan| (scan.table.clone(), scan.cells[0].column.clone()));
        parts.map(Part::Scan).chain([Part::Elements(fixed)]).collect()
    }

    fn collect(&self, ty: TypeId, scans: &mut Vec<Scan>, fixed: &mut ElementSet) {
        let Schema { problem, extracts, written } = self.schema;
        let pool = &problem.pool;
        let elements = |ty: TypeId| problem.structure.domains[ty.index()].elements();
        let mut unexplained = elements(ty).cloned().unwrap_or_default();
        if !self.schema.follows_tables(ty) {
            return fixed.extend(&unexplained);
        }
        for extract in *extracts {
            for position in self.schema.feeding(ty, extract.target) {
                let cells = vec![self.cell(extract, &extract.columns[position], self.content(ty, extract, position))];
                scans.push(Scan {
                    table: extract.table.clone(),
                    cells,
                    kept: vec![0],
                    missing: Missing::Just(vec![false]),
                    flag: None,
                });
            }
        }
        for list in *written {
            for position in self.schema.feeding(ty, list.target) {
                fixed.extend(&ElementSet::from_values(pool, list.rows.rows().map(|row| row[position])));
                let runs = list.runs.iter().filter(|(args, run)| args.len() == position && run.size() < 1 << 62);
                runs.for_each(|(_, run)| fixed.insert_run(*run));
            }
        }
        for &symbol in &problem.vocabulary.in_use {
            let target = Target::Symbol(symbol);
            for position in self.schema.feeding(ty, target) {
                let column = ElementSet::from_values(pool, self.column(symbol, position));
                match self.schema.extracts_of(target).next() {
                    Some(_) => unexplained = unexplained.difference(&column),
                    None => fixed.extend(&column),
                }
            }
        }
        for sub in self.schema.subtypes(ty) {
            self.collect(sub, scans, fixed);
            unexplained = elements(sub).map_or(unexplained.clone(), |explained| unexplained.difference(explained));
        }
        // What no row accounts for came from a run, a constructor or a list that the structure did not keep.
        if self.schema.is_collected(ty) {
            fixed.extend(&unexplained);
        }
    }

    /// Returns the tables that a symbol has at present, by truth.
    fn listed(&self, symbol: SymbolId) -> Vec<&Table> {
        match &self.schema.problem.structure.symbols[symbol.index()] {
            Interpretation::Closed(rows) => vec![rows],
            Interpretation::Open(ThreeValued { listed, .. }) => listed.iter().map(|rows| &**rows).collect(),
        }
    }

    /// Returns the elements that a symbol has in a column at present.
    fn column(&self, symbol: SymbolId, position: usize) -> impl Iterator<Item = Value> {
        let gapped = self.schema.problem.structure.missing.iter().filter(move |((other, _), _)| *other == symbol);
        let tables = self.listed(symbol).into_iter().chain(gapped.map(|(_, rows)| &**rows));
        tables.flat_map(Table::rows).map(move |row| row[position]).filter(|&cell| cell != Value::MISSING)
    }

    fn scan(&self, extract: &Extract, kept: Vec<usize>, missing: Missing) -> Scan {
        let typed = extract.columns.iter().zip(extract.target.columns(&self.schema.problem.vocabulary)).enumerate();
        let cells =
            typed.map(|(position, (column, ty))| self.cell(extract, column, self.content(ty, extract, position)));
        Scan { table: extract.table.clone(), cells: cells.collect(), kept, missing, flag: None }
    }

    /// Describes a column's cells. A file can hold one of the blanks as a text, in quotes. Once imported, it is taken
    /// for that text throughout.
    fn cell(&self, extract: &Extract, column: &str, content: Content) -> Cell {
        let problem = self.schema.problem;
        let position = extract.columns.iter().position(|other| other == column);
        let is_text = |blank: &str| match (position, extract.target, problem.pool.text(blank)) {
            (None, ..) => false,
            (_, Target::Type(ty), text) => problem.extents().contains(ty, text),
            (Some(position), Target::Symbol(symbol), text) => self.column(symbol, position).contains(&text),
        };
        let may_be_blank = extract.is_text && column != ROWID;
        let blanks =
            MISSING_MARKS.into_iter().filter(|blank| may_be_blank && !(content.texts && is_text(blank))).collect();
        let printing = extract.printings.iter().find(|(name, _)| name == column).map(|(_, printing)| *printing);
        Cell { column: column.to_owned(), content, blanks, printing: printing.unwrap_or_default() }
    }

    fn content(&self, ty: TypeId, extract: &Extract, position: usize) -> Content {
        let problem = self.schema.problem;
        let pool = &problem.pool;
        let present = || match (problem.structure.domains[ty.index()].elements(), extract.target) {
            (Some(set), _) => Content::of_set(pool, set),
            (_, Target::Symbol(id)) => Content::any(self.column(id, position).map(|value| Content::of(pool, value))),
            (_, Target::Type(_)) => Content::NOTHING,
        };
        let is_below = |above| problem.vocabulary.is_subtype(ty, above);
        match present() {
            _ if is_below(TypeId::INT) => Content::INTEGERS,
            _ if is_below(TypeId::STRING) => Content::TEXTS,
            present if is_below(TypeId::FLOAT) => present.or(Content::fractions(Some(CENTS))),
            present if present != Content::NOTHING && !self.schema.follows_tables(ty) => present,
            // A column of PostgreSQL has one type, so numbers stay numbers.
            present if self.dialect == Dialect::Postgres && present.numbers && !present.texts => present,
            present => present.or(Content::TEXTS).or(Content::INTEGERS),
        }
    }
}
