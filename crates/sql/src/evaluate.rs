//! Asks the queries that a relation's branches stand for, and puts their rows together.
//!
//! One query gives a branch's rows, with the cells that are known. Each other cell is the hull of its cases, and each
//! case has a query of its own, so a row with several holes is never multiplied out.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use certes_base::Span;
use certes_base::value::{Direction, Operator, Pool, Table, Value};
use certes_lang::logic::{Formula, Part, Query, SymbolId, Term, TypeId};

use crate::answer::{Cell, Row};
use crate::bind::Relation;
use crate::order::{Candidate, Range, arrange};
use crate::translate::{Branch, Cases, Translated, Translator};
use crate::types::Type;

/// A subquery is written out wherever it is read, and the compiler takes seconds for a formula with more than this.
const MOST_QUANTIFIERS: usize = 120;

fn quantifiers(query: &Query) -> usize {
    let mut count = 0;
    query.formula.visit(&mut |part| match part {
        Part::Formula(Formula::Exists(..)) => count += 1,
        Part::Term(Term::Aggregate(aggregate)) => count += aggregate.parts.len(),
        _ => {}
    });
    count
}

/// What the possible rows of a query add to a cell.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum Contribution {
    /// The value or the interval in the last column.
    Value,
    AnyValue,
    Null,
}

/// The queries of one branch, by their positions.
#[derive(Serialize, Deserialize)]
struct BranchQueries {
    /// The number of the branch's variables, which are the first columns of each query.
    width: usize,
    rows: usize,
    /// The cells that `rows` has, each with its column.
    known: Vec<(usize, usize)>,
    others: Vec<(usize, usize, Contribution)>,
}

/// The queries of one relation.
#[derive(Serialize, Deserialize)]
pub struct Asked {
    branches: Vec<BranchQueries>,
    /// The type of each distinct cell, and which of those each column and each key of the order is.
    types: Vec<Type>,
    pub cells: Vec<usize>,
    /// For each distinct cell, the symbols whose values its aggregates add up or compare.
    #[serde(skip)]
    pub aggregated: Vec<Vec<SymbolId>>,
    /// Each branch, with its distinct cells.
    #[serde(skip)]
    pub formulas: Vec<(Branch, Vec<Cases>)>,
}

/// All that the dataflow is asked.
pub struct Queries {
    pub all: Vec<Query>,
    /// The place that an error of the compiler points at.
    pub span: Span,
}

impl Queries {
    /// Adds the query for a branch's rows that satisfy a formula, with the values of some terms. Returns its
    /// position.
    pub fn add(
        &mut self,
        translator: &mut Translator<'_>,
        branch: &Branch,
        formula: Formula,
        terms: &[(Type, &Term)],
    ) -> usize {
        let mut variables = branch.variables.clone();
        let mut parts = vec![branch.condition.clone(), formula];
        for &(ty, term) in terms {
            // The compiler would go through the values of a term that it cannot see to be an integer.
            let mut is_integral = true;
            term.visit(&mut |part| {
                is_integral &=
                    !matches!(part, Part::Term(Term::Arithmetic(Operator::Divide | Operator::Function(_), _)));
            });
            let cell = translator.variable(
                "cell",
                if ty.logical() == TypeId::INT && !is_integral { TypeId::FLOAT } else { ty.logical() },
            );
            parts.push(Formula::equal((&cell).into(), term.clone()));
            variables.push(cell);
        }
        let formula = Formula::all(parts).renumbered(translator.unused_id());
        self.all.push(Query::new(variables, formula, self.span));
        self.all.len() - 1
    }

    fn add_branch(&mut self, translator: &mut Translator<'_>, branch: &Branch, cells: &[Cases]) -> BranchQueries {
        let (mut known, mut terms, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for (position, cell) in cells.iter().enumerate() {
            if let ([(_, term)], false) = (&cell.cases[..], cell.is_nullable)
                && translator.is_known(&term.symbols())
            {
                let own = branch.variables.iter().position(|variable| *term == variable.into());
                known.push((position, own.unwrap_or(branch.variables.len() + terms.len())));
                terms.extend(own.is_none().then_some((cell.ty, term)));
                continue;
            }
            let mut ask = |translator: &mut Translator<'_>, formula, term: Option<&Term>, contribution| {
                if formula != Formula::FALSE {
                    let terms = Vec::from_iter(term.map(|term| (cell.ty, term)));
                    others.push((self.add(translator, branch, formula, &terms), position, contribution));
                }
            };
            ask(translator, cell.has_value().negated(), None, Contribution::Null);
            for (guard, term) in &cell.cases {
                if cell.ty.logical() == TypeId::STRING {
                    let (naive, differs) = (translator.naive(term), translator.agrees(term).negated());
                    ask(translator, guard.clone(), Some(&naive), Contribution::Value);
                    ask(translator, Formula::all([guard.clone(), differs]), None, Contribution::AnyValue);
                } else {
                    ask(translator, guard.clone(), Some(term), Contribution::Value);
                }
            }
        }
        let rows = self.add(translator, branch, Formula::TRUE, &terms);
        BranchQueries { width: branch.variables.len(), rows, known, others }
    }

    pub fn add_relation(&mut self, translator: &mut Translator<'_>, relation: &Relation) -> Translated<Asked> {
        let keys = relation.window.order.iter().map(|key| &key.expr);
        let (mut exprs, mut cells) = (Vec::new(), Vec::new());
        for expr in relation.columns.iter().map(|column| &column.1).chain(keys) {
            cells.push(exprs.iter().position(|&other| other == expr).unwrap_or(exprs.len()));
            exprs.extend((cells.last() == Some(&exprs.len())).then_some(expr));
        }
        let types = Vec::from_iter(exprs.iter().map(|expr| expr.ty));
        let mut asked = Asked {
            branches: Vec::new(),
            formulas: Vec::new(),
            aggregated: vec![Vec::new(); types.len()],
            types,
            cells,
        };
        for branch in translator.relation(&relation.plan, &Branch::outermost())? {
            let cells = exprs.iter().map(|expr| translator.value(expr, &branch)).collect::<Translated<Vec<_>>>()?;
            for (cell, symbols) in cells.iter().zip(&mut asked.aggregated) {
                cell.cases.iter().for_each(|case| {
                    case.1.visit(&mut |part| {
                        if let Part::Term(Term::Aggregate(aggregate)) = part {
                            symbols.extend(aggregate.parts.iter().flat_map(|members| members.weight.symbols()));
                        }
                    })
                });
            }
            asked.branches.push(self.add_branch(translator, &branch, &cells));
            asked.formulas.push((branch, cells));
        }
        if self.all.iter().any(|query| quantifiers(query) > MOST_QUANTIFIERS) {
            return Err(translator.too_large("aggregates and subqueries that read each other"));
        }
        Ok(asked)
    }
}

/// Returns the ends of a value or an interval. Those of an integer are integers, and those of a truth are truths.
fn ends(value: Value, ty: Type, pool: &Pool) -> [Value; 2] {
    let Some(ends) = pool.as_interval(value) else { return [value; 2] };
    Direction::BOTH.map(|direction| match (ends[direction as usize], pool.as_number(ends[direction as usize])) {
        (_, None) if ty == Type::Boolean => [Value::ZERO, Value::ONE][direction as usize],
        (end, Some(n)) if ty.logical() == TypeId::INT => {
            pool.wide_integer(if direction == Direction::Down { n.ceiling() } else { n.floor() }).unwrap_or(end)
        }
        (end, _) => end,
    })
}

impl Asked {
    /// Returns the queries whose first column tells which rows belong together.
    pub fn keyed_queries(&self) -> Vec<usize> {
        let branches = self.branches.iter().filter(|branch| branch.width > 0);
        branches.flat_map(|branch| branch.others.iter().map(|other| other.0).chain([branch.rows])).collect()
    }

    /// Returns the branch of each query and the width of that, if all of so many queries belong to a branch.
    pub fn branches_of(&self, queries: usize) -> Option<Vec<(usize, usize)>> {
        let has =
            |branch: &BranchQueries, query| branch.rows == query || branch.others.iter().any(|other| other.0 == query);
        let branch_of = |query| self.branches.iter().position(|branch| has(branch, query));
        (0..queries).map(|query| branch_of(query).map(|at| (at, self.branches[at].width))).collect()
    }

    /// Returns whether a cell is known in all rows.
    pub fn is_known(&self, cell: usize) -> bool {
        self.branches.iter().all(|branch| branch.known.iter().any(|known| known.0 == self.cells[cell]))
    }

    fn candidates(&self, position: usize, answers: &mut [[Table; 2]], pool: &Pool) -> Vec<Candidate> {
        let (branch, width) = (&self.branches[position], self.branches[position].width);
        answers[branch.rows][1].sort(pool);
        let [certain, possible] = &answers[branch.rows];
        let positions: HashMap<&[Value], usize> = possible.rows().map(|row| &row[..width]).zip(0..).collect();
        let mut rows = Vec::from_iter(possible.rows().enumerate().map(|(at, row)| {
            let mut cells = vec![Range::default(); self.types.len()];
            branch.known.iter().for_each(|&(cell, column)| cells[cell].ends = Some([row[column]; 2]));
            Candidate { cells, is_certain: false, source: (position, at) }
        }));
        certain.rows().filter_map(|row| positions.get(&row[..width])).for_each(|&at| rows[at].is_certain = true);
        for &(query, cell, contribution) in &branch.others {
            for (row, &at) in answers[query][1].rows().filter_map(|row| Some((row, positions.get(&row[..width])?))) {
                let range = &mut rows[at].cells[cell];
                match contribution {
                    Contribution::Value => range.include(ends(row[width], self.types[cell], pool), pool),
                    Contribution::AnyValue => range.include([Value::NEG_INFINITY, Value::INFINITY], pool),
                    Contribution::Null => range.may_be_null = true,
                }
            }
        }
        // A row that has no possible case for one of its cells is in no completion.
        rows.retain(|row| row.cells.iter().all(|cell| cell.ends.is_some() || cell.may_be_null));
        rows.iter_mut().for_each(|row| row.cells = self.cells.iter().map(|&cell| row.cells[cell]).collect());
        rows
    }

    /// Returns the rows of all branches, before any order or limit.
    pub fn all_candidates(&self, answers: &mut [[Table; 2]], pool: &Pool) -> Vec<Candidate> {
        (0..self.branches.len()).flat_map(|branch| self.candidates(branch, answers, pool)).collect()
    }

    /// Returns the row of its branch's query that a candidate is.
    pub fn values<'t>(&self, Candidate { source, .. }: &Candidate, answers: &'t [[Table; 2]]) -> &'t [Value] {
        answers[self.branches[source.0].rows][1].row(source.1)
    }

    pub fn cells_of(&self, row: &Candidate, relation: &Relation, enums: &[Vec<String>], pool: &Pool) -> Vec<Cell> {
        let cells = row.cells.iter().zip(&self.cells).take(relation.columns.len());
        cells.map(|(&range, &cell)| Cell::new(range, self.types[cell], enums, pool)).collect()
    }

    /// Returns the rows, given the certain and the possible rows of each query. Equal rows that are only possible
    /// become one.
    pub fn rows(
        &self,
        relation: &Relation,
        answers: &mut [[Table; 2]],
        enums: &[Vec<String>],
        pool: &Pool,
    ) -> Vec<Row> {
        let (mut rows, mut merged) = (Vec::<Row>::new(), HashMap::new());
        for row in arrange(self.all_candidates(answers, pool), &relation.window, pool) {
            let (cells, is_certain) = (self.cells_of(&row, relation, enums, pool), row.is_certain);
            let position = if is_certain { rows.len() } else { *merged.entry(cells.clone()).or_insert(rows.len()) };
            match rows.get_mut(position) {
                Some(row) => row.most = (row.most + 1).min(relation.window.limit.unwrap_or(u64::MAX)),
                None => rows.push(Row { cells, least: is_certain.into(), most: 1 }),
            }
        }
        rows
    }
}
