//! Warnings for constants that equal no element of their type, and for dates that would be compared as texts.

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use certes_base::value::{Comparison, ElementSet, Value};
use certes_base::{Diagnostic, Span, suggest};
use certes_lang::logic::{Extents, Formula, Part, Problem, Rule, SymbolId, Term, TypeId};

use super::{MOST_COMPARED, text};
use certes_source::{CellKind, dates};

/// The search ends once there are this many warnings.
const MOST_WARNINGS: usize = 100;

/// Gives the values that are listed for a function.
pub type Values<'a> = &'a dyn Fn(SymbolId) -> Box<dyn Iterator<Item = Value> + 'a>;

pub struct Constants<'a> {
    problem: &'a Problem,
    values: Values<'a>,
    extents: Extents<'a>,
    /// The comparisons that have been checked: the type, the constant if there is one, and whether it is by order.
    seen: HashSet<(TypeId, Option<Value>, bool)>,
    /// For each type, a timestamp in each of the spellings that it holds.
    spellings: HashMap<TypeId, Vec<&'a str>>,
    pub warnings: Vec<Diagnostic>,
}

fn no_date(text: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::warning(format!("`{text}` is not compared as a date"))
        .note("only a date that is written as `2024-01-31` is")
}

pub fn type_of(problem: &Problem, term: &Term) -> Option<TypeId> {
    match term {
        Term::Variable(variable) => Some(variable.ty),
        Term::Apply(symbol, _) => Some(problem.vocabulary[*symbol].output?.ty),
        _ => None,
    }
}

fn constant(term: &Term) -> Option<Value> {
    if let Term::Element(value) = term { Some(*value) } else { None }
}

impl<'a> Constants<'a> {
    pub fn new(problem: &'a Problem, values: Values<'a>) -> Constants<'a> {
        Constants {
            problem,
            values,
            extents: problem.extents(),
            spellings: HashMap::new(),
            seen: HashSet::new(),
            warnings: Vec::new(),
        }
    }

    pub fn formula(&mut self, formula: &Formula, span: Span) {
        formula.visit(&mut |part| self.part(part, span));
    }

    pub fn rule(&mut self, rule: &Rule) {
        self.arguments(&rule.args, self.extents.vocabulary[rule.head].columns(), rule.span);
        rule.visit(&mut |part| self.part(part, rule.span));
    }

    fn part(&mut self, part: Part<'_>, span: Span) {
        let vocabulary = self.extents.vocabulary;
        match part {
            Part::Formula(Formula::Atom(symbol, args)) | Part::Term(Term::Apply(symbol, args)) => {
                self.arguments(args, vocabulary[*symbol].columns(), span);
            }
            Part::Term(Term::Construct(_, constructor, args)) => {
                self.arguments(args, constructor.args.iter().copied(), span)
            }
            Part::Formula(Formula::Compare(comparison, sides)) => {
                let ty = sides.iter().find_map(|side| type_of(self.problem, side));
                if *comparison != Comparison::Equal && self.warnings.len() < MOST_WARNINGS {
                    let warning = self.misspelt_timestamps(sides);
                    self.warnings.extend(warning.map(|warning| warning.at(span, "in this comparison")));
                }
                if let Some(ty) = ty {
                    self.comparison(ty, sides.iter().find_map(constant), *comparison != Comparison::Equal, span);
                }
            }
            _ => {}
        }
    }

    /// Warns of an order between timestamps whose spellings or offsets differ.
    fn misspelt_timestamps(&mut self, sides: &[Term; 2]) -> Option<Diagnostic> {
        let Constants { problem, extents, .. } = *self;
        let texts = |values: &mut dyn Iterator<Item = Value>| {
            let texts =
                values.take(MOST_COMPARED).map_while(|value| text(extents, value).filter(|text| dates::is_iso(text)));
            Vec::from_iter(texts.filter(|text| dates::spelling(text).is_some()).unique_by(|text| dates::spelling(text)))
        };
        let found = sides.each_ref().map(|side| match (side, type_of(problem, side)) {
            (Term::Element(value), _) => texts(&mut [*value].into_iter()),
            (Term::Apply(symbol, _), Some(TypeId::STRING)) => texts(&mut (self.values)(*symbol)),
            (_, Some(ty)) if let Some(elements) = extents.domains[ty.index()].elements() => {
                self.spellings.entry(ty).or_insert_with(|| texts(&mut elements.others())).clone()
            }
            _ => Vec::new(),
        });
        let mut pairs = found[0].iter().cartesian_product(&found[1]);
        let (a, b) = pairs.find(|(a, b)| dates::spelling(a) != dates::spelling(b))?;
        let warning = Diagnostic::warning(format!("`{a}` and `{b}` are compared as texts, and their spellings differ"));
        Some(warning.note("to compare them as times, put `seconds(…)` around each side"))
    }

    fn arguments(&mut self, args: &[Term], types: impl Iterator<Item = TypeId>, span: Span) {
        args.iter().zip(types).for_each(|(arg, ty)| self.comparison(ty, constant(arg), false, span));
    }

    /// Checks a place where an element of the type is equated with something, or ordered against it.
    fn comparison(&mut self, ty: TypeId, constant: Option<Value>, is_ordered: bool, span: Span) {
        let outsider = constant.filter(|&value| !is_ordered && !self.extents.contains(ty, value));
        if (is_ordered || outsider.is_some())
            && self.warnings.len() < MOST_WARNINGS
            && self.seen.insert((ty, constant, is_ordered))
        {
            let warning = outsider.map_or_else(|| self.misordered(ty, constant), |value| self.outside(ty, value));
            self.warnings.extend(warning.map(|(warning, label)| warning.at(span, label)));
        }
    }

    fn elements(&self, ty: TypeId) -> Option<&'a ElementSet> {
        self.extents.domains[ty.index()].elements()
    }

    /// Returns the advice for digits in quotes, if the type has read such cells as numbers.
    fn quoted_number(&self, ty: TypeId, constant: Value) -> Option<(Value, String)> {
        let number =
            CellKind::Any.read(text(self.extents, constant)?, self.extents.pool).filter(|&read| read != constant)?;
        let name = &self.extents.vocabulary[ty].name;
        Some((number, format!("to keep its cells as texts, declare `type {name} isa string`")))
    }

    fn outside(&self, ty: TypeId, value: Value) -> Option<(Diagnostic, &'static str)> {
        let Extents { pool, vocabulary, .. } = self.extents;
        let written = text(self.extents, value);
        if self.elements(ty).is_some_and(ElementSet::is_empty) {
            return None;
        } else if let Some(date) = written.filter(|written| dates::is_date(written) && !dates::is_iso(written)) {
            return Some((no_date(date), "in this comparison"));
        }
        let name = &vocabulary[ty].name;
        let mut warning = Diagnostic::warning(format!("`{}` is not in type `{name}`", pool.display(value)));
        if let Some((number, advice)) = self.quoted_number(ty, value).filter(|found| self.extents.contains(ty, found.0))
        {
            warning = warning.note(format!("the number {} is: {advice}", pool.display(number)));
        } else if let Some((written, elements)) = written.zip(self.elements(ty)) {
            let others = elements.others().take_while(|_| elements.others().len() <= MOST_COMPARED);
            let advice = suggest(written, others.filter_map(|other| text(self.extents, other)), "");
            warning.notes.extend((!advice.is_empty()).then_some(advice));
        }
        Some((warning, "so nothing equals it here, and an atom with it is false"))
    }

    fn misordered(&self, ty: TypeId, constant: Option<Value>) -> Option<(Diagnostic, &'static str)> {
        let pool = self.extents.pool;
        let elements = self.elements(ty)?;
        let text = |value| text(self.extents, value);
        let warning = match constant.and_then(text).filter(|written| dates::is_date(written)) {
            Some(date) if !dates::is_iso(date) => no_date(date),
            Some(_) => {
                no_date(pool.display(elements.iter(pool).find(|&other| !text(other).is_some_and(dates::is_iso))?))
            }
            None if let Some((_, advice)) = constant.and_then(|value| self.quoted_number(ty, value)) => {
                let name = &self.extents.vocabulary[ty].name;
                elements.runs().next()?;
                Diagnostic::warning(format!("the numbers in type `{name}` come before every text in quotes"))
                    .note(advice)
            }
            None => {
                no_date(text(elements.others().min()?).filter(|first| !dates::is_iso(first) && dates::is_date(first))?)
            }
        };
        Some((warning, "in this comparison"))
    }
}
