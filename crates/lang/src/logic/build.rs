//! Making and taking apart formulas, for the passes that rewrite a theory.

use std::ops::Not;
use std::sync::Arc;

use hashbrown::HashMap;

use certes_base::Span;
use certes_base::value::{Aggregator, Comparison, Number, Operator, Pool, Value};

use super::{
    Aggregate, Definition, Formula, Interpretation, Members, Part, PartMut, Problem, Query, Rule, Symbol, SymbolId,
    Term, Theory, TypeId, Variable, Vocabulary,
};

impl Not for Formula {
    type Output = Formula;

    fn not(self) -> Formula {
        match self {
            Formula::Not(inner) => *inner,
            formula => Formula::Not(Box::new(formula)),
        }
    }
}

impl From<&Variable> for Term {
    fn from(variable: &Variable) -> Term {
        Term::Variable(variable.clone())
    }
}

impl Query {
    pub fn new(variables: Vec<Variable>, formula: Formula, span: Span) -> Query {
        Query { variables, formula, span, is_certain_only: false }
    }
}

impl From<Vec<Rule>> for Definition {
    fn from(rules: Vec<Rule>) -> Definition {
        Definition { rules, is_stable: false }
    }
}

impl Formula {
    pub const TRUE: Formula = Formula::And(Vec::new());
    pub const FALSE: Formula = Formula::Or(Vec::new());

    /// Returns a conjunction without constants or conjunctions among its parts.
    pub fn all(parts: impl IntoIterator<Item = Formula>) -> Formula {
        let flat =
            parts.into_iter().flat_map(|part| if let Formula::And(conjuncts) = part { conjuncts } else { vec![part] });
        match <[Formula; 1]>::try_from(Vec::from_iter(flat)) {
            Ok([only]) => only,
            Err(parts) if parts.contains(&Formula::FALSE) => Formula::FALSE,
            Err(parts) => Formula::And(parts),
        }
    }

    /// Returns a disjunction without constants or disjunctions among its parts.
    pub fn any(parts: impl IntoIterator<Item = Formula>) -> Formula {
        let flat =
            parts.into_iter().flat_map(|part| if let Formula::Or(disjuncts) = part { disjuncts } else { vec![part] });
        match <[Formula; 1]>::try_from(Vec::from_iter(flat)) {
            Ok([only]) => only,
            Err(parts) if parts.contains(&Formula::TRUE) => Formula::TRUE,
            Err(parts) => Formula::Or(parts),
        }
    }

    /// Negates as `!` does, but the negation of a constant is a constant.
    pub fn negated(self) -> Formula {
        match self {
            Formula::And(parts) if parts.is_empty() => Formula::FALSE,
            Formula::Or(parts) if parts.is_empty() => Formula::TRUE,
            formula => !formula,
        }
    }

    /// Gives the bound variables new ids from `first` on, which is above those of the free ones. So they are unique
    /// again after parts have been copied, or joined from several sentences.
    pub fn renumbered(mut self, first: u32) -> Formula {
        self.renumber(first);
        self
    }

    /// Does the same as [`Formula::renumbered`] in place, and returns the first id that is still unused.
    pub fn renumber(&mut self, first: u32) -> u32 {
        let mut ids = HashMap::new();
        let mut next = first..;
        let mut apart = (0..u32::MAX - (1 << 20)).rev();
        self.visit_mut(&mut |part| {
            let bound: Vec<&mut Variable> = match part {
                PartMut::Formula(Formula::Forall(variables, _) | Formula::Exists(variables, _)) => {
                    variables.iter_mut().collect()
                }
                PartMut::Term(Term::Aggregate(aggregate)) => {
                    // Two parts may have the same variable, so each part is told apart before any is entered.
                    for members in &mut aggregate.parts {
                        for (variable, id) in members.variables.iter_mut().zip(&mut apart) {
                            let renamed = Variable { id, ..variable.clone() };
                            members.condition.substitute(variable, &Term::from(&renamed));
                            members.weight.substitute(variable, &Term::from(&renamed));
                            *variable = renamed;
                        }
                    }
                    aggregate.parts.iter_mut().flat_map(|members| &mut members.variables).collect()
                }
                PartMut::Term(Term::Variable(variable)) => {
                    return variable.id = *ids.get(&variable.id).unwrap_or(&variable.id);
                }
                _ => return,
            };
            ids.extend(bound.iter().map(|variable| variable.id).zip(&mut next));
            bound.into_iter().for_each(|variable| variable.id = ids[&variable.id]);
        });
        next.start
    }

    /// Gives all variables the same name, so that formulas that differ only in names are equal.
    pub fn forget_names(&mut self) {
        let forget = |variables: &mut [Variable]| variables.iter_mut().for_each(|variable| variable.name = "".into());
        self.visit_mut(&mut |part| match part {
            PartMut::Formula(Formula::Forall(variables, _) | Formula::Exists(variables, _)) => forget(variables),
            PartMut::Term(Term::Aggregate(aggregate)) => {
                aggregate.parts.iter_mut().for_each(|members| forget(&mut members.variables))
            }
            PartMut::Term(Term::Variable(variable)) => forget(std::slice::from_mut(variable)),
            _ => {}
        });
    }

    pub fn equal(a: Term, b: Term) -> Formula {
        Formula::Compare(Comparison::Equal, Box::new([a, b]))
    }

    pub fn signed(self, holds: bool) -> Formula {
        if holds { self } else { !self }
    }

    /// Returns `?variables: parts`, as a conjunction.
    pub fn exists(variables: Vec<Variable>, parts: Vec<Formula>) -> Formula {
        Formula::Exists(variables, Box::new(Formula::And(parts)))
    }

    /// Returns a formula that says that a row of terms is in a symbol. A function's value comes last.
    pub fn row(vocabulary: &Vocabulary, symbol: SymbolId, mut row: Vec<Term>) -> Formula {
        match vocabulary[symbol].output.and_then(|_| row.pop()) {
            Some(value) => Formula::equal(Term::Apply(symbol, row), value),
            None => Formula::Atom(symbol, row),
        }
    }

    /// Returns the variables that it quantifies universally at its top, and what it says of those.
    pub fn universal(&self) -> (Vec<Variable>, Formula) {
        let (variables, body) = match self {
            Formula::Forall(variables, body) => (variables, Formula::clone(body)),
            Formula::Not(inner) if let Formula::Exists(variables, body) = &**inner => {
                (variables, !Formula::clone(body))
            }
            _ => return (Vec::new(), self.clone()),
        };
        let (inner, body) = body.universal();
        ([&variables[..], &inner].concat(), body)
    }

    /// Returns the free variables, in the order of their ids.
    pub fn free(&self) -> Vec<Variable> {
        free_in(|visitor| self.visit(visitor))
    }

    /// Replaces the variable by a term, which must not mention it.
    pub fn substitute(&mut self, variable: &Variable, term: &Term) {
        self.visit_mut(&mut |part| replace(part, variable, term));
    }
}

impl Term {
    /// Returns the term that counts the tuples that meet their condition, in all the parts together.
    pub fn count(parts: impl IntoIterator<Item = (Vec<Variable>, Formula)>) -> Term {
        let parts = parts.into_iter().map(|(variables, condition)| Members {
            variables,
            condition,
            weight: Term::Element(Value::ONE),
        });
        Term::Aggregate(Aggregate { aggregator: Aggregator::Sum, parts: parts.collect() })
    }

    /// Returns the free variables, in the order of their ids.
    pub fn free(&self) -> Vec<Variable> {
        free_in(|visitor| self.visit(visitor))
    }

    /// Does as [`Formula::substitute`].
    pub fn substitute(&mut self, variable: &Variable, term: &Term) {
        self.visit_mut(&mut |part| replace(part, variable, term));
    }

    /// Returns the terms directly inside it, short of those in an aggregate.
    pub fn operands_mut(&mut self) -> &mut [Term] {
        match self {
            Term::Apply(_, args) | Term::Construct(_, _, args) => args,
            Term::Arithmetic(_, sides) => &mut sides[..],
            Term::Abs(arg) | Term::Neighbour(_, _, arg) => std::slice::from_mut(arg),
            Term::Variable(_) | Term::Element(_) | Term::End(..) | Term::Aggregate(_) => &mut [],
        }
    }

    /// Returns whether it has a value in a type, whatever the structure.
    pub fn is_total(&self, vocabulary: &Vocabulary, pool: &Pool, ty: TypeId) -> bool {
        let is_number = |term: &Term| term.is_total(vocabulary, pool, TypeId::FLOAT);
        match self {
            Term::Variable(variable) => vocabulary.is_subtype(variable.ty, ty),
            Term::Apply(symbol, args) => {
                vocabulary[*symbol].output.is_some_and(|output| !output.partial && vocabulary.is_subtype(output.ty, ty))
                    && args.iter().zip(&vocabulary[*symbol].args).all(|(arg, &ty)| arg.is_total(vocabulary, pool, ty))
            }
            Term::Element(value) if ty == TypeId::FLOAT => pool.as_number(*value).is_some(),
            Term::Element(value) => vocabulary[ty].constructors.iter().any(|constant| constant.name == *value),
            _ if ty != TypeId::FLOAT => false,
            Term::Arithmetic(Operator::Remainder | Operator::Power | Operator::Function(_), _) => false,
            Term::Arithmetic(Operator::Divide, sides) => {
                let is_divisor = |divisor| pool.as_number(divisor).is_some_and(|divisor| divisor != Number::ZERO);
                is_number(&sides[0]) && matches!(sides[1], Term::Element(divisor) if is_divisor(divisor))
            }
            Term::Arithmetic(_, sides) => sides.iter().all(is_number),
            Term::Abs(inner) => is_number(inner),
            Term::Aggregate(Aggregate { aggregator, parts }) => {
                !aggregator.may_be_infinite() && parts.iter().all(|part| is_number(&part.weight))
            }
            Term::Construct(..) | Term::End(..) | Term::Neighbour(..) => false,
        }
    }

    pub fn has_aggregate(&self) -> bool {
        let mut found = false;
        self.visit(&mut |part| found |= matches!(part, Part::Term(Term::Aggregate(_))));
        found
    }
}

/// Returns variables for a row of a symbol, with the ids from `first` on.
pub fn row_variables(vocabulary: &Vocabulary, symbol: SymbolId, first: u32) -> Vec<Variable> {
    let declared = &vocabulary[symbol];
    let ids = first..;
    let name = |column: usize| format!("{}#{}", declared.name, column + 1).into();
    declared.columns().zip(ids).enumerate().map(|(column, (ty, id))| Variable { id, ty, name: name(column) }).collect()
}

pub fn terms(variables: &[Variable]) -> Vec<Term> {
    variables.iter().map(Term::from).collect()
}

/// Returns an id above those of all the rule's variables.
pub fn unused_id(rule: &Rule) -> u32 {
    let formula = Formula::And(vec![Formula::Atom(rule.head, rule.args.clone()), rule.body.clone()]);
    Query::new(rule.variables.clone(), formula, rule.span).unused_id()
}

fn replace(part: PartMut<'_>, variable: &Variable, term: &Term) {
    if let PartMut::Term(subterm) = part
        && matches!(subterm, Term::Variable(other) if other == variable)
    {
        subterm.clone_from(term);
    }
}

/// Returns the free variables among the parts that `visit` reaches. No variable is both free and bound, since ids are
/// unique.
fn free_in(visit: impl FnOnce(&mut dyn FnMut(Part<'_>))) -> Vec<Variable> {
    let mut mentioned = Vec::new();
    let mut bound = Vec::new();
    visit(&mut |part| match part {
        Part::Term(Term::Variable(variable)) => mentioned.push(variable.clone()),
        Part::Term(Term::Aggregate(aggregate)) => {
            bound.extend(aggregate.parts.iter().flat_map(|part| &part.variables).map(|variable| variable.id))
        }
        Part::Formula(Formula::Forall(variables, _) | Formula::Exists(variables, _)) => {
            bound.extend(variables.iter().map(|variable| variable.id))
        }
        _ => {}
    });
    mentioned.retain(|variable| !bound.contains(&variable.id));
    mentioned.sort_unstable_by_key(|variable| variable.id);
    mentioned.dedup_by_key(|variable| variable.id);
    mentioned
}

impl Theory {
    pub fn extend(&mut self, other: &Theory) {
        self.sentences.extend_from_slice(&other.sentences);
        self.definitions.extend_from_slice(&other.definitions);
        self.completeness.extend_from_slice(&other.completeness);
    }
}

impl Problem {
    /// Adds a symbol that no answer shows.
    pub fn introduce(&mut self, symbol: Symbol, interpretation: Interpretation) -> SymbolId {
        let vocabulary = Arc::make_mut(&mut self.vocabulary);
        let id = SymbolId(vocabulary.symbols.len() as u32);
        vocabulary.symbols.push(Symbol { span: None, ..symbol });
        vocabulary.in_use.push(id);
        self.structure.symbols.push(interpretation);
        id
    }
}
