//! Finds the cells that a formula or a term depends on, for some values of its variables.
//!
//! This is lineage (Cui, Widom and Wiener, "Tracing the lineage of view data", 2000) over three truth values. It goes
//! from the top down. Of a formula that is undecided it follows the parts that are undecided too, so giving a value to
//! each missing cell that it reaches decides the formula. Of one that is decided it follows enough parts to decide it.
//! Each level of quantifiers, aggregates and rules takes one run of the dataflow, for all values together.

use std::collections::BTreeSet;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use certes_base::value::{Comparison, Table, UNKNOWN_TEXT, Value};
use certes_base::{Diagnostic, Severity, Span};
use certes_lang::logic::rewrite::conjuncts;
use certes_lang::logic::{
    Formula, Interpretation, Members, Part, Problem, Query, SymbolId, Term, Truth, Tuple, Variable, row_variables,
};
use certes_solve::options::Options;

use crate::ask::ask;
use crate::narrowing::among;
use crate::rows::Application;

/// A recursion is followed this deep. Beyond that, all missing cells that it reads count.
const MOST_LEVELS: usize = 64;
/// The ids of new variables start above those of any formula.
const NEW_IDS: u32 = 1 << 24;

/// What is traced.
#[derive(Clone)]
pub enum Subject {
    Formula(Formula),
    /// The weights of the tuples that meet a condition, and that condition.
    Members(Members),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Aim {
    /// The missing cells that leave it undecided.
    Missing,
    /// The cells that decide it.
    Support,
}

/// Values of some variables, each with the rows of the answer that want to know about it.
#[derive(Clone, Default)]
pub struct Bindings {
    pub variables: Vec<Variable>,
    pub rows: HashMap<Tuple, BTreeSet<usize>>,
}

struct Task {
    subject: Rc<Subject>,
    aim: Aim,
    bindings: Bindings,
    /// Whether one tuple that meets the condition is enough support.
    needs_one: bool,
}

/// What has been reached, each with the rows of the answer that depend on it.
#[derive(Default)]
pub struct Lineage {
    pub support: HashMap<Application, BTreeSet<usize>>,
    /// A predicate's row has [`Value::MISSING`] in it.
    pub missing: HashMap<Application, BTreeSet<usize>>,
    /// The applications of symbols that neither a table nor a definition gives.
    pub open: HashMap<Application, BTreeSet<usize>>,
}

pub struct Tracer<'a> {
    problem: &'a Problem,
    waiting: Vec<Task>,
    visited: HashSet<(Aim, Application, usize)>,
    found: Lineage,
}

impl Bindings {
    /// Returns the values of some terms, each of which is a variable or an element.
    fn values(&self, terms: &[Term]) -> HashMap<Tuple, BTreeSet<usize>> {
        let columns =
            Vec::from_iter(terms.iter().map(|term| self.variables.iter().position(|own| *term == own.into())));
        let mut rows = HashMap::<Tuple, BTreeSet<usize>>::new();
        for (row, owners) in &self.rows {
            let cell = |(term, column): (&Term, &Option<usize>)| match term {
                Term::Element(value) => *value,
                _ => column.map_or(Value::MISSING, |column| row[column]),
            };
            rows.entry(terms.iter().zip(&columns).map(cell).collect()).or_default().extend(owners);
        }
        rows
    }

    fn of(&self, rows: impl Iterator<Item = Tuple>) -> Bindings {
        let rows = rows.filter_map(|row| self.rows.get(&row).map(|owners| (row, owners.clone())));
        Bindings { variables: self.variables.clone(), rows: rows.collect() }
    }
}

impl Subject {
    /// Returns a formula that has its symbols and its free variables.
    fn whole(&self) -> Formula {
        match self {
            Subject::Formula(formula) => formula.clone(),
            Subject::Members(Members { variables, condition, weight }) => Formula::exists(
                variables.clone(),
                vec![condition.clone(), Formula::equal(weight.clone(), weight.clone())],
            ),
        }
    }
}

/// Replaces each variable that the condition equates with a term over symbols by that term, which it also returns. Such
/// a variable would otherwise take every value that the term may have.
pub fn without_equated(Members { mut variables, condition, mut weight }: Members) -> (Members, Vec<Term>) {
    let (mut parts, mut equated) = (conjuncts(&condition, true), Vec::<Term>::new());
    variables.retain(|variable| {
        let other_side = |part: &Formula| {
            let Formula::Compare(Comparison::Equal, sides) = part else { return None };
            let other = &sides[1 - sides.iter().position(|side| *side == variable.into())?];
            (!other.mentions(variable) && !other.symbols().is_empty()).then(|| other.clone())
        };
        let Some(term) = parts.iter().find_map(other_side) else { return true };
        parts.iter_mut().for_each(|part| part.substitute(variable, &term));
        equated.iter_mut().chain([&mut weight]).for_each(|other| other.substitute(variable, &term));
        equated.push(term);
        false
    });
    (Members { variables, condition: Formula::all(parts), weight }, equated)
}

/// Returns the formulas that a connective joins.
fn parts(formula: &Formula) -> Option<&[Formula]> {
    match formula {
        Formula::Not(inner) => Some(std::slice::from_ref(inner)),
        Formula::And(parts) | Formula::Or(parts) => Some(parts),
        Formula::Equivalent(sides) => Some(&sides[..]),
        _ => None,
    }
}

fn leaves(formula: &Formula) -> Vec<&Formula> {
    parts(formula).map_or(vec![formula], |parts| parts.iter().flat_map(leaves).collect())
}

/// Returns the truth value of a formula in Kleene's logic, and the positions of the leaves that it rests on: the
/// undecided ones that matter if it is undecided, and otherwise enough to decide it. `truths` has the values of the
/// leaves, in order.
fn evaluate(formula: &Formula, truths: &mut impl Iterator<Item = (usize, Option<bool>)>) -> (Option<bool>, Vec<usize>) {
    let Some(parts) = parts(formula) else {
        return truths.next().map_or((None, Vec::new()), |(leaf, truth)| (truth, vec![leaf]));
    };
    let mut values = Vec::from_iter(parts.iter().map(|part| evaluate(part, truths)));
    let is_conjunction = matches!(formula, Formula::And(_));
    let deciding = values.iter().position(|value| value.0 == Some(!is_conjunction));
    if let (Formula::And(_) | Formula::Or(_), Some(deciding)) = (formula, deciding) {
        return values.swap_remove(deciding);
    }
    let truth = values.iter().map(|value| value.0).collect::<Option<Vec<_>>>().map(|truths| match formula {
        Formula::Not(_) => !truths[0],
        Formula::Equivalent(_) => truths[0] == truths[1],
        _ => is_conjunction,
    });
    (truth, values.into_iter().filter(|value| value.0.is_some() == truth.is_some()).flat_map(|value| value.1).collect())
}

impl<'a> Tracer<'a> {
    pub fn new(problem: &'a Problem) -> Tracer<'a> {
        Tracer { problem, waiting: Vec::new(), visited: HashSet::new(), found: Lineage::default() }
    }

    pub fn add(&mut self, subject: Rc<Subject>, aim: Aim, bindings: &Bindings) {
        self.push(subject, aim, bindings, false);
    }

    fn push(&mut self, subject: Rc<Subject>, aim: Aim, bindings: &Bindings, needs_one: bool) {
        let whole = subject.whole();
        let is_unknown = |symbol: &SymbolId| {
            !self.is_closed(*symbol) || self.missing_rows(self.problem.vocabulary.original(*symbol)).next().is_some()
        };
        let symbols = whole.symbols();
        if bindings.rows.is_empty() || symbols.is_empty() || aim == Aim::Missing && !symbols.iter().any(is_unknown) {
            return;
        }
        // A function of a missing cell has become a new symbol, and only the guard beside it names that cell.
        if aim == Aim::Missing && symbols.iter().any(|&symbol| self.is_anonymous(symbol)) {
            self.blame_twins(&subject, bindings);
        }
        let variables = whole.free();
        let rows = bindings.values(&Vec::from_iter(variables.iter().map(Term::from)));
        self.waiting.push(Task { subject, aim, bindings: Bindings { variables, rows }, needs_one });
    }

    pub fn run(mut self, span: Span, options: &Options) -> Result<Lineage, Diagnostic> {
        for level in 0.. {
            let tasks = std::mem::take(&mut self.waiting);
            if tasks.is_empty() {
                break;
            }
            let mut problem = self.problem.clone();
            let queries = Vec::from_iter(tasks.iter().map(|task| task.queries(&mut problem, span)));
            let answers = match (level < MOST_LEVELS).then(|| ask(&problem, &queries.concat(), options)) {
                Some(Err(error)) if error.severity == Severity::Timeout => return Err(error),
                answers => answers.and_then(|answers| answers.ok()?.ok()),
            };
            let mut rest = answers.as_deref();
            for (task, queries) in tasks.iter().zip(&queries) {
                match (&*task.subject, rest.as_mut().and_then(|rest| rest.split_off(..queries.len()))) {
                    (Subject::Formula(formula), Some(answers)) => self.follow_leaves(task, formula, answers),
                    (Subject::Members(members), Some([rows])) if self.are_elements(&rows[1]) => {
                        self.follow_members(task, members, rows)
                    }
                    _ => self.blame_all(task),
                }
            }
        }
        Ok(self.found)
    }

    fn are_elements(&self, rows: &Table) -> bool {
        let (pool, unknown) = (&self.problem.pool, self.problem.pool.text(UNKNOWN_TEXT));
        rows.values().iter().all(|&cell| cell != unknown && pool.as_interval(cell).is_none())
    }

    fn is_closed(&self, symbol: SymbolId) -> bool {
        matches!(self.problem.structure.symbols[symbol.index()], Interpretation::Closed(_))
    }

    fn is_anonymous(&self, symbol: SymbolId) -> bool {
        let declared = &self.problem.vocabulary[symbol];
        declared.span.is_none() && declared.args.is_empty() && self.problem.vocabulary.original(symbol) == symbol
    }

    /// Returns the rows of a symbol that have a missing value: a function's arguments, or a predicate's cells.
    fn missing_rows(&self, symbol: SymbolId) -> impl Iterator<Item = &'a [Value]> + use<'a> {
        let width = self.problem.vocabulary[symbol].args.len();
        self.problem
            .structure
            .missing
            .get(&(symbol, Truth::True))
            .into_iter()
            .flat_map(|table| table.rows())
            .map(move |row| &row[..width])
    }

    fn follow_leaves(&mut self, Task { aim, bindings, .. }: &Task, formula: &Formula, answers: &[[Table; 2]]) {
        let sets =
            Vec::from_iter(answers.iter().map(|rows| rows.each_ref().map(|rows| HashSet::<_>::from_iter(rows.rows()))));
        let mut reached = vec![Vec::new(); sets.len()];
        for row in bindings.rows.keys() {
            let truth = |[certain, possible]: &[HashSet<&[Value]>; 2]| {
                Some(certain.contains(&row[..])).filter(|&holds| holds || !possible.contains(&row[..]))
            };
            let (truth, leaves) = evaluate(formula, &mut sets.iter().map(truth).enumerate());
            // Propagation can decide a whole that its parts do not, and the other way round.
            let leaves = if truth.is_some() == (*aim == Aim::Support) { leaves } else { (0..sets.len()).collect() };
            leaves.into_iter().for_each(|leaf| reached[leaf].push(row.clone()));
        }
        for (leaf, rows) in leaves(formula).into_iter().zip(reached).filter(|(_, rows)| !rows.is_empty()) {
            let bindings = &bindings.of(rows.into_iter());
            match leaf {
                Formula::Atom(symbol, args) => self.follow_application(*symbol, args, *aim, bindings),
                Formula::Member(_, term) => self.follow_term(term, *aim, bindings),
                Formula::Compare(_, sides) => sides.iter().for_each(|side| self.follow_term(side, *aim, bindings)),
                Formula::Exists(variables, body) | Formula::Forall(variables, body) => {
                    let condition = Formula::clone(body).signed(matches!(leaf, Formula::Exists(..)));
                    let members =
                        Members { variables: variables.clone(), condition, weight: Term::Element(Value::ONE) };
                    self.push(Rc::new(Subject::Members(without_equated(members).0)), *aim, bindings, true);
                }
                _ => unreachable!("a connective is no leaf"),
            }
        }
    }

    fn follow_members(&mut self, task: &Task, members: &Members, [certain, possible]: &[Table; 2]) {
        let (width, variables) =
            (task.bindings.variables.len(), [&task.bindings.variables[..], &members.variables].concat());
        let extended = |rows: &mut dyn Iterator<Item = &[Value]>| {
            let rows =
                rows.filter_map(|row| Some((Tuple::from_slice(row), task.bindings.rows.get(&row[..width])?.clone())));
            Bindings { variables: variables.clone(), rows: rows.collect() }
        };
        let (selected, weighed) = if task.aim == Aim::Missing {
            let certain = HashSet::<_>::from_iter(certain.rows());
            (extended(&mut possible.rows().filter(|row| !certain.contains(row))), extended(&mut possible.rows()))
        } else {
            let sorted = certain.rows().sorted_by(|a, b| self.problem.pool.compare_rows(a, b));
            let rows = extended(&mut sorted.unique_by(|row| if task.needs_one { &row[..width] } else { *row }));
            (rows.clone(), rows)
        };
        if task.aim == Aim::Missing && members.weight.symbols().into_iter().any(|symbol| self.is_anonymous(symbol)) {
            self.blame_twins(&Subject::Formula(members.condition.clone()), &weighed);
        }
        self.add(Rc::new(Subject::Formula(members.condition.clone())), task.aim, &selected);
        self.follow_term(&members.weight, task.aim, &weighed);
    }

    fn follow_term(&mut self, term: &Term, aim: Aim, bindings: &Bindings) {
        match term {
            Term::Apply(symbol, args) => self.follow_application(*symbol, args, aim, bindings),
            Term::Aggregate(aggregate) => {
                for members in &aggregate.parts {
                    self.add(Rc::new(Subject::Members(without_equated(members.clone()).0)), aim, bindings);
                }
            }
            _ => term.clone().operands_mut().iter().for_each(|operand| self.follow_term(operand, aim, bindings)),
        }
    }

    fn follow_application(&mut self, symbol: SymbolId, args: &[Term], aim: Aim, bindings: &Bindings) {
        let vocabulary = &self.problem.vocabulary;
        let first = bindings.variables.iter().map(|variable| variable.id + 1).fold(NEW_IDS, u32::max);
        let cells = &row_variables(vocabulary, symbol, first)[..args.len()];
        let equations = |args: &[Term]| {
            Vec::from_iter(cells.iter().zip(args).map(|(cell, arg)| Formula::equal(cell.into(), arg.clone())))
        };
        if !args.iter().all(|arg| matches!(arg, Term::Variable(_) | Term::Element(_))) {
            // The row of a predicate stands here as the value of a function does.
            let weight = Term::Apply(symbol, cells.iter().map(Term::from).collect());
            let members = Members { variables: cells.to_vec(), condition: Formula::all(equations(args)), weight };
            return self.add(Rc::new(Subject::Members(members)), aim, bindings);
        }
        let (original, mut rows) = (vocabulary.original(symbol), bindings.values(args));
        let rules = Vec::from_iter(self.problem.theory.rules().filter(|rule| rule.head == symbol));
        if self.is_closed(original) {
            match aim {
                Aim::Support => rows
                    .into_iter()
                    .for_each(|(key, owners)| self.found.support.entry((original, key)).or_default().extend(owners)),
                Aim::Missing if original == symbol => self.blame(symbol, &rows),
                Aim::Missing => {}
            }
        } else if rules.is_empty() && aim == Aim::Missing && vocabulary[symbol].span.is_some() {
            rows.into_iter().for_each(|(key, owners)| self.found.open.entry((symbol, key)).or_default().extend(owners));
        } else {
            rows.iter_mut().for_each(|(key, owners)| {
                owners.retain(|&owner| self.visited.insert((aim, (symbol, key.clone()), owner)))
            });
            rows.retain(|_, owners| !owners.is_empty());
            let bindings = Bindings { variables: cells.to_vec(), rows };
            for rule in rules {
                let condition = Formula::all(equations(&rule.args).into_iter().chain([rule.body.clone()]));
                let weight = rule.args.get(args.len()).cloned().unwrap_or(Term::Element(Value::ONE));
                let members = without_equated(Members { variables: rule.variables.clone(), condition, weight }).0;
                self.add(Rc::new(Subject::Members(members)), aim, &bindings);
            }
        }
    }

    /// Notes each row with a missing value that has one of these keys, or may turn out to.
    fn blame(&mut self, symbol: SymbolId, keys: &HashMap<Tuple, BTreeSet<usize>>) {
        let pattern = |row: &[Value]| Vec::from_iter(row.iter().map(|&cell| cell == Value::MISSING));
        for (pattern, rows) in self.missing_rows(symbol).into_group_map_by(|row| pattern(row)) {
            let rows = HashSet::<_>::from_iter(rows);
            for (key, owners) in keys {
                let like = Tuple::from_iter(
                    key.iter().zip(&pattern).map(|(&cell, &is_missing)| if is_missing { Value::MISSING } else { cell }),
                );
                if rows.contains(&like[..]) {
                    self.found.missing.entry((symbol, like)).or_default().extend(owners);
                }
            }
        }
    }

    /// Notes the missing cells whose twins a formula applies to its free variables.
    fn blame_twins(&mut self, subject: &Subject, bindings: &Bindings) {
        let Subject::Formula(formula) = subject else { return };
        formula.visit(&mut |part| {
            if let Part::Term(term @ Term::Apply(symbol, args)) = part
                && let original = self.problem.vocabulary.original(*symbol)
                && original != *symbol
                && term.free().iter().all(|free| bindings.variables.contains(free))
            {
                self.blame(original, &bindings.values(args));
            }
        });
    }

    /// Notes all missing cells that a task may depend on, where it cannot be followed any further.
    fn blame_all(&mut self, Task { subject, aim, bindings, .. }: &Task) {
        let owners = BTreeSet::from_iter(bindings.rows.values().flatten().copied());
        let (mut waiting, mut seen) = (subject.whole().symbols(), HashSet::new());
        while let Some(symbol) = waiting.pop().filter(|_| *aim == Aim::Missing) {
            let symbol = self.problem.vocabulary.original(symbol);
            if seen.insert(symbol) {
                waiting.extend(
                    self.problem.theory.rules().filter(|rule| rule.head == symbol).flat_map(|rule| rule.reads()),
                );
                self.missing_rows(symbol)
                    .for_each(|row| self.found.missing.entry((symbol, row.into())).or_default().extend(&owners));
            }
        }
    }
}

impl Task {
    /// Returns a query for each leaf of a formula, or one for the tuples that meet a condition.
    fn queries(&self, problem: &mut Problem, span: Span) -> Vec<Query> {
        let is_asked = among(problem, &self.bindings.variables, self.bindings.rows.keys());
        let query = |more: &[Variable], formula: &Formula| {
            let variables = [&self.bindings.variables[..], more].concat();
            let first = variables.iter().map(|variable| variable.id + 1).max().unwrap_or(0);
            Query::new(variables, Formula::all([is_asked.clone(), formula.clone()]).renumbered(first), span)
        };
        match &*self.subject {
            Subject::Formula(formula) => leaves(formula).into_iter().map(|leaf| query(&[], leaf)).collect(),
            Subject::Members(members) => vec![query(&members.variables, &members.condition)],
        }
    }
}
