//! Functional dependencies: "no two rows agree on A and differ on B" becomes "B is a function of A".
//!
//! The first compares all pairs of rows in a group, and the second reads each row once. They have the same models, once
//! the new function is forgotten: it takes each key to the one value that the key has, and is undefined elsewhere.
//!
//! A sentence over small complete tables is not rewritten, since its pairs can name the rows of a conflict.

use std::sync::Arc;

use certes_base::Span;
use certes_base::value::Comparison;

use super::{Asked, conjuncts};
use crate::logic::{
    Formula, Interpretation, Output, Part, Printer, Problem, Sentence, Symbol, SymbolId, Term, TypeId, Variable,
};

/// The sentence that a new function stands for.
#[derive(Clone)]
pub struct Origin {
    pub span: Span,
    /// The text of the terms that are its arguments and its value.
    pub columns: Vec<String>,
}

/// Says that wherever the conditions hold, the keys determine the values.
pub struct Dependency {
    pub variables: Vec<Variable>,
    pub conditions: Vec<Formula>,
    pub keys: Vec<Term>,
    pub values: Vec<Term>,
}

impl Dependency {
    /// Returns the dependency that a sentence over closed symbols states of all pairs of rows, if it states one.
    pub fn of_pairs(problem: &Problem, sentence: &Formula) -> Option<Dependency> {
        dependency(problem, sentence)
    }

    /// Returns each open function that a sentence equates with a value, as `!r: Val(r) = Of(Key(r))` does.
    pub fn of_functions(problem: &Problem, sentence: &Formula) -> Vec<(SymbolId, Dependency)> {
        let (variables, body) = sentence.universal();
        let is_open = |symbol: SymbolId| matches!(problem.structure.symbols[symbol.index()], Interpretation::Open(_));
        let (violation, mut found) = (conjuncts(&body, false), Vec::new());
        for at in 0..violation.len() {
            for sides in conjuncts(&violation[at], false).iter().filter_map(equated) {
                for (side, value) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
                    if let Term::Apply(function, keys) = side
                        && is_open(*function)
                    {
                        let (variables, conditions) =
                            (variables.clone(), [&violation[..at], &violation[at + 1..]].concat());
                        let (keys, values) = (keys.clone(), vec![value.clone()]);
                        found.push((*function, Dependency { variables, conditions, keys, values }));
                    }
                }
            }
        }
        found
    }
}

/// Pairs each variable of the first row with that of the second. A shared variable is paired with itself.
#[derive(Clone, Default)]
struct Pairing(Vec<[Variable; 2]>);

impl Asked {
    #[must_use]
    pub fn with_dependencies_as_functions(mut self) -> Asked {
        let original = self.problem.clone();
        let has_gaps = |symbol| original.structure.missing.keys().any(|key| key.0 == symbol);
        let is_large = |symbol: SymbolId| match &original.structure.symbols[symbol.index()] {
            Interpretation::Closed(rows) => rows.whole_len() > original.tuning.paired_rows,
            _ => false,
        };
        for (at, Sentence { formula, span }) in original.theory.sentences.iter().enumerate() {
            if !formula.symbols().into_iter().any(|symbol| has_gaps(symbol) || is_large(symbol)) {
                continue;
            }
            let Some(Dependency { variables, mut conditions, keys, values }) = dependency(&original, formula) else {
                continue;
            };
            let types = |terms: &[Term]| terms.iter().map(|term| type_of(&original, term)).collect::<Option<Vec<_>>>();
            let Some((args, outputs)) = types(&keys).zip(types(&values)) else { continue };
            let partial =
                keys.iter().zip(&args).filter(|(key, ty)| !key.is_total(&original.vocabulary, &original.pool, **ty));
            conditions.extend(partial.map(|(key, &ty)| Formula::Member(ty, key.clone())));
            let equations = values.into_iter().zip(outputs).map(|(value, ty)| {
                let columns = keys.iter().chain([&value]).map(|term| Printer::new(&original).term(term)).collect();
                let name = format!("dependency{}", self.dependencies.len() + 1);
                let output = Some(Output { ty, partial: true });
                let symbol = Symbol { label: name.clone(), name, span: None, args: args.clone(), output };
                let function = self.problem.introduce(symbol, Interpretation::unknown(args.len() + 1));
                self.dependencies.push((function, Origin { span: *span, columns }));
                Formula::equal(value, Term::Apply(function, keys.clone()))
            });
            let body = Formula::any([Formula::all(conditions).negated(), Formula::all(equations)]);
            Arc::make_mut(&mut self.problem.theory).sentences[at].formula =
                Formula::Forall(variables, Box::new(body)).into();
        }
        self
    }
}

/// Returns the type of a variable, or of a function's value.
pub fn type_of(problem: &Problem, term: &Term) -> Option<TypeId> {
    match term {
        Term::Variable(variable) => Some(variable.ty),
        Term::Apply(symbol, _) => Some(problem.vocabulary[*symbol].output?.ty),
        _ => None,
    }
}

pub(super) fn equated(formula: &Formula) -> Option<&[Term; 2]> {
    if let Formula::Compare(Comparison::Equal, sides) = formula { Some(sides) } else { None }
}

/// Returns the dependency that a sentence over closed symbols states, if it states one.
fn dependency(problem: &Problem, sentence: &Formula) -> Option<Dependency> {
    let is_closed = |symbol: &SymbolId| matches!(problem.structure.symbols[symbol.index()], Interpretation::Closed(_));
    sentence.symbols().iter().all(is_closed).then_some(())?;
    let (mut bound, mut parts, mut waiting) = (0, Vec::new(), conjuncts(sentence, false));
    while let Some(part) = waiting.pop() {
        match part {
            Formula::Exists(variables, body) => {
                bound += variables.len();
                waiting.extend(conjuncts(&body, true));
            }
            Formula::Not(ref inner) if let Formula::Forall(variables, body) = &**inner => {
                bound += variables.len();
                waiting.extend(conjuncts(body, false));
            }
            part => parts.push(part),
        }
    }
    (0..parts.len()).find_map(|at| {
        let others = [&parts[..at], &parts[at + 1..]].concat();
        with_conclusion(problem, &conjuncts(&parts[at], false), others)
            .filter(|found| found.1 == bound)
            .map(|found| found.0)
    })
}

/// Returns the dependency whose values these equations compare, and the number of variables in both rows together.
fn with_conclusion(problem: &Problem, equations: &[Formula], mut others: Vec<Formula>) -> Option<(Dependency, usize)> {
    let mut pairing = Pairing::default();
    let values = equations.iter().map(|equation| pairing.first_side(equated(equation)?)).collect::<Option<Vec<_>>>()?;
    let (mut conditions, mut keys, mut is_apart) = (Vec::new(), Vec::new(), false);
    // Which row a conjunct is about is plain only once one of its variables is paired.
    while let Some(at) = others.iter().position(|part| pairing.meets(part)).or(others.len().checked_sub(1)) {
        let part = others.remove(at);
        let differ = |sides: &[Term; 2]| sides.iter().all(|side| matches!(side, Term::Variable(_)));
        if let Some(key) = equated(&part).and_then(|sides| pairing.first_side(sides)) {
            keys.push(key);
        } else if let Some((at, first)) =
            others.iter().enumerate().find_map(|(at, other)| Some((at, pairing.first_of([&part, other])?.clone())))
        {
            others.remove(at);
            conditions.push(first);
        } else if equated(&!part.clone())
            .filter(|sides| differ(sides))
            .and_then(|sides| pairing.first_side(sides))
            .is_some()
        {
            is_apart = true;
        } else {
            pairing.first_of([&part, &part])?;
            conditions.push(part);
        }
    }
    let (shared, own): (Vec<_>, Vec<_>) = pairing.0.iter().partition(|[a, b]| a == b);
    keys.extend(shared.iter().map(|pair| Term::from(&pair[0])));
    // That the rows differ follows from their values, if one variable is the whole row and its values are defined.
    let is_total =
        |value: &Term| type_of(problem, value).is_some_and(|ty| value.is_total(&problem.vocabulary, &problem.pool, ty));
    (!is_apart || (own.len() == 1 && values.iter().all(is_total))).then_some(())?;
    let variables = pairing.0.iter().map(|pair| pair[0].clone()).collect();
    Some((Dependency { variables, conditions, keys, values }, shared.len() + 2 * own.len()))
}

impl Pairing {
    fn meets(&self, formula: &Formula) -> bool {
        formula.free().iter().any(|variable| self.0.iter().any(|pair| pair[0] != pair[1] && pair.contains(variable)))
    }

    /// Returns the side of an equation that is about the first row, if the other says the same of the second.
    fn first_side(&mut self, sides: &[Term; 2]) -> Option<Term> {
        let [a, b] = sides.clone().map(|side| Formula::Member(TypeId::FLOAT, side));
        let first = self.first_of([&a, &b]).filter(|_| a != b)?;
        Some(sides[usize::from(*first == b)].clone())
    }

    /// Returns the formula that is about the first row, if the other says the same of the second, and adds their pairs.
    fn first_of<'f>(&mut self, [a, b]: [&'f Formula; 2]) -> Option<&'f Formula> {
        let (first, pairing) = [(a, b), (b, a)].into_iter().find_map(|(a, b)| Some((a, self.extended(a, b)?)))?;
        *self = pairing;
        Some(first)
    }

    fn extended(&self, first: &Formula, second: &Formula) -> Option<Pairing> {
        let occurrences = |formula: &Formula| {
            let mut found = Vec::new();
            formula.visit(&mut |part| {
                if let Part::Term(Term::Variable(variable)) = part {
                    found.push(variable.clone());
                }
            });
            found
        };
        let (mut pairing, mut image) = (self.clone(), first.clone());
        for pair in occurrences(first).into_iter().zip(occurrences(second)).map(<[Variable; 2]>::from) {
            image.substitute(&pair[0], &Term::from(&pair[1]));
            if !pairing.0.contains(&pair) {
                let is_new = pairing.0.iter().flatten().all(|variable| !pair.contains(variable));
                (is_new && pair[0].ty == pair[1].ty).then_some(())?;
                pairing.0.push(pair);
            }
        }
        (first.unused_id() == 0 && image == *second).then_some(pairing)
    }
}
