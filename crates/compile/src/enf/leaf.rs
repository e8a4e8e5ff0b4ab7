//! Atoms and comparisons with terms inside, taken apart one term at a time.
//!
//! Known terms are looked up first. An unknown term in an argument then becomes a case distinction on its value.
//! Each step leaves a smaller leaf, under a node that is false where the term is undefined.

use certes_base::value::Comparison;
use certes_rules::cond::{Cond, Reduction, Source, Tuples};
use certes_rules::{Builtin, Expr, Reducer, SortId, Var};

use super::{Application, Case, Lit, Node, Normaliser, Quantity};
use crate::predicates::{PredicateId, State, row_of};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LeafKind {
    Atom(PredicateId),
    Compare(Comparison),
    /// Whether its one term has a value.
    Defined,
}

#[derive(Clone)]
pub struct Leaf {
    pub kind: LeafKind,
    pub terms: Vec<Quantity>,
    /// The applications whose values the enclosing cases have fixed.
    pub fixed: Vec<(Application, Var)>,
    /// The pairs of applications whose arguments have been compared.
    pub compared: Vec<[Application; 2]>,
    /// The ranges that the enclosing cases go through.
    pub enumerated: Vec<SortId>,
    /// How to go on, once a comparison has chosen an order for its cases.
    pub order: Option<Order>,
}

#[derive(Clone)]
pub enum Order {
    /// Go through the values of each application.
    Enumerate,
    /// Wait until each of the others has its value, and then go through the values of this one.
    EndWith(Application),
}

/// A known term that can be taken out of a leaf.
pub enum Extraction {
    /// It has the source's value, which lies in the sort.
    Value(Source, Option<SortId>),
    /// It is this constant or variable, provided that the condition holds.
    Test(Cond, Expr),
}

impl Leaf {
    pub fn subterms(&self) -> impl Iterator<Item = &Quantity> {
        self.terms.iter().flat_map(Quantity::subterms)
    }

    /// Returns each distinct application at known arguments.
    pub fn applications(&self) -> Vec<Application> {
        let mut found = Vec::new();
        for application in self.subterms().filter_map(Quantity::as_application) {
            if !found.contains(&application) {
                found.push(application);
            }
        }
        found
    }
}

impl Normaliser<'_> {
    pub fn leaf(&mut self, kind: LeafKind, terms: Vec<Quantity>) -> Lit {
        self.decompose(Leaf {
            kind,
            terms,
            fixed: Vec::new(),
            compared: Vec::new(),
            enumerated: Vec::new(),
            order: None,
        })
    }

    /// Returns the literal for a row that lies within the predicate's types.
    pub fn atom(&mut self, id: PredicateId, row: Vec<Expr>) -> Lit {
        match &self.predicates[id].state {
            State::Known(cond) => self.enf.known(self.predicates.instantiate(id, cond, &row)),
            &State::Gapped { stored, derived } => self.gapped_atom(id, stored, derived, row),
            _ => self.enf.atom(id, row),
        }
    }

    /// Says that an open function has a value.
    pub fn defined(&mut self, application: &Application) -> Lit {
        match self.predicates[application.function].function.and_then(|function| function.defined) {
            Some(defined) => self.atom(defined, application.args.clone()),
            None => self.enf.known(Cond::TRUE),
        }
    }

    pub(super) fn range(&self, application: &Application) -> Option<SortId> {
        self.predicates[application.function].function.map(|function| function.range)
    }

    pub(super) fn is_enumerable(&self, application: &Application) -> bool {
        self.predicates[application.function].function.is_some_and(|function| function.enumerable)
    }

    pub(super) fn without(&mut self, leaf: &Leaf, old: &Quantity, new: &Quantity) -> Leaf {
        Leaf { terms: leaf.terms.iter().map(|term| term.replaced(self.algebra, old, new)).collect(), ..leaf.clone() }
    }

    pub(super) fn decompose(&mut self, mut leaf: Leaf) -> Lit {
        if let Some(lit) = self.decompose_gap(&leaf).or_else(|| self.graph_atom(&leaf)) {
            return lit;
        }
        let extraction = leaf.subterms().find_map(|term| Some((term.clone(), self.extraction(term)?)));
        if let Some((term, extraction)) = extraction {
            return self.extract(&leaf, &term, extraction);
        }
        if let Some(terms) = leaf.terms.iter().map(|term| term.as_known().cloned()).collect::<Option<Vec<Expr>>>() {
            return match leaf.kind {
                LeafKind::Atom(predicate) => self.atom(predicate, terms),
                LeafKind::Compare(comparison) => {
                    self.enf.known(self.algebra.compare(comparison, terms[0].clone(), terms[1].clone()))
                }
                LeafKind::Defined => self.enf.known(self.algebra.equal(terms[0].clone(), terms[0].clone())),
            };
        }
        let computed = leaf.subterms().find_map(|term| term.as_known().filter(|expr| !expr.is_plain()));
        if let Some(expr) = computed.cloned() {
            return self.extract(&leaf, &Quantity::Known(expr.clone()), Extraction::Value(Source::Compute(expr), None));
        }
        let applications = leaf.applications();
        if let Some(recursive) = applications.iter().find(|application| self.recursive.contains(&application.function))
        {
            return self.some_value(&leaf, recursive);
        }
        if let Some(lit) = self.some_element(&leaf) {
            return lit;
        }
        if let Some((old, other, new)) = self.alias(&leaf, &applications) {
            let same = self.algebra.all_equal(&old.args, &other.args);
            leaf.compared.push([old.clone(), other]);
            let merged = self.without(&leaf, &(&old).into(), &new);
            let cases = [merged, leaf].map(|leaf| self.decompose(leaf));
            return self.enf.either(same, cases);
        }
        let exposed = matches!(leaf.kind, LeafKind::Atom(_));
        match (leaf.terms.iter().find_map(|term| in_argument(term, exposed)).cloned(), leaf.kind) {
            (Some(unknown), _) => self.split(&leaf, &unknown),
            (None, LeafKind::Compare(comparison)) => self.comparison(comparison, leaf),
            (None, _) => match leaf.terms.iter().find_map(|term| self.without_bounds(term)).cloned() {
                Some(unknown) => self.split(&leaf, &unknown),
                None => {
                    let mut parts: Vec<Lit> =
                        applications.iter().map(|application| self.defined(application)).collect();
                    parts.extend(self.divisions(&leaf).into_iter().map(|(_, is_defined)| is_defined));
                    self.enf.and(parts)
                }
            },
        }
    }

    /// Normalises `F(x) = y` to a row of the graph of `F`.
    fn graph_atom(&mut self, leaf: &Leaf) -> Option<Lit> {
        let (LeafKind::Compare(Comparison::Equal), [left, right]) = (leaf.kind, &leaf.terms[..]) else {
            return None;
        };
        let sides = |a: &Quantity, b: &Quantity| Some((a.as_application()?, b.as_plain()?.clone()));
        let (application, value) = sides(left, right).or_else(|| sides(right, left))?;
        if self.alias(leaf, std::slice::from_ref(&application)).is_some() {
            return None;
        }
        let in_range = self.enf.known(self.algebra.member(self.range(&application), &value));
        let row = self.atom(application.function, row_of(&application.args, [value]));
        Some(self.enf.and([in_range, row]))
    }

    /// Returns how to take a term out, if it is known and its operands are constants or variables.
    pub(super) fn extraction(&self, term: &Quantity) -> Option<Extraction> {
        match term {
            Quantity::Within(sort, inner) => Some(match inner.as_known()? {
                expr if expr.is_plain() => Extraction::Test(self.algebra.member(Some(*sort), expr), expr.clone()),
                expr => Extraction::Value(Source::Compute(self.moderate(expr.clone(), Some(*sort))), None),
            }),
            Quantity::Apply(id, _) => {
                let predicate = &self.predicates[*id];
                let args = term.as_application()?.args;
                let (State::Known(Cond::Literal(graph)), function) = (&predicate.state, predicate.function?) else {
                    return None;
                };
                let relation = graph.atom()?.relation;
                let total = !function.partial && self.program[relation].functional;
                Some(Extraction::Value(Source::Lookup { relation, args, total }, Some(function.range)))
            }
            Quantity::Aggregate(aggregator, parts) => {
                let tuples = parts.iter().map(|part| {
                    let cond = self.enf.as_known(part.condition)?;
                    let weight = part.weight.as_plain()?.clone();
                    Some(Tuples { vars: part.vars.clone(), cond, weight })
                });
                let reducer = Reducer::of(*aggregator);
                let reduction =
                    Reduction { reducer, parts: tuples.collect::<Option<_>>()?, slack: None, partial: false };
                Some(Extraction::Value(Source::Reduction(reduction), None))
            }
            _ => None,
        }
    }

    /// Returns the part of `term` that an extracted value stands for: a test of its sort is still to come.
    pub(super) fn extracted(term: &Quantity) -> &Quantity {
        if let Quantity::Within(_, inner) = term { inner } else { term }
    }

    fn extract(&mut self, leaf: &Leaf, term: &Quantity, extraction: Extraction) -> Lit {
        match extraction {
            Extraction::Value(source, sort) => {
                let var = self.algebra.var("v", sort);
                let rest = self.without(leaf, Self::extracted(term), &var.into());
                let body = self.decompose(rest);
                self.enf.bind(var, source, body)
            }
            Extraction::Test(cond, value) => {
                let rest = self.without(leaf, term, &Quantity::Known(value));
                let parts = [self.enf.known(cond), self.decompose(rest)];
                self.enf.and(parts)
            }
        }
    }

    /// Returns an application that may be the same as another, that other one, and what stands for it.
    fn alias(&self, leaf: &Leaf, applications: &[Application]) -> Option<(Application, Application, Quantity)> {
        let fixed = leaf.fixed.iter().map(|(application, var)| (application, Quantity::from(*var)));
        applications.iter().enumerate().find_map(|(index, application)| {
            let mut others = fixed.clone().chain(applications[..index].iter().map(|other| (other, other.into())));
            let (other, new) = others.find(|(other, _)| {
                let asked =
                    |[a, b]: &[Application; 2]| (a, b) == (application, *other) || (b, a) == (application, *other);
                application.function == other.function
                    && (application == *other || leaf.compared.len() < self.context.tuning.aliases)
                    && !leaf.compared.iter().any(asked)
                    && !self.algebra.all_equal(&application.args, &other.args).is_false()
            })?;
            Some((application.clone(), other.clone(), new))
        })
    }

    /// Quantifies over the value of an application. In its own recursion a function is just its graph, and need not
    /// have one value yet.
    fn some_value(&mut self, leaf: &Leaf, application: &Application) -> Lit {
        let var = self.algebra.var("v", self.range(application));
        let rest = self.without(leaf, &application.into(), &var.into());
        let parts = [self.atom(application.function, row_of(&application.args, [var])), self.decompose(rest)];
        let body = self.enf.and(parts);
        self.enf.exists(&[var], body)
    }

    /// Quantifies over the value of an argument. In a recursion an argument with an aggregate is any element of its
    /// interval, so that a row can be false early.
    fn some_element(&mut self, leaf: &Leaf) -> Option<Lit> {
        let is_aggregate = |term: &Quantity| matches!(term, Quantity::Aggregate(..));
        let (argument, sort, inner) = leaf.subterms().filter(|_| !self.recursive.is_empty()).find_map(|term| {
            let Quantity::Within(sort, inner) = term else { return None };
            (inner.contains(&is_aggregate) && self.algebra.universe[*sort].is_walkable())
                .then_some((term, *sort, inner))
        })?;
        let var = self.algebra.var("v", Some(sort));
        let rest = self.without(leaf, argument, &var.into());
        let is_it = self.leaf(LeafKind::Compare(Comparison::Equal), vec![(**inner).clone(), var.into()]);
        let parts = [is_it, self.decompose(rest)];
        let body = self.enf.and(parts);
        Some(self.enf.exists(&[var], body))
    }

    /// Distinguishes the values of an application or an aggregate.
    pub(super) fn split(&mut self, leaf: &Leaf, unknown: &Quantity) -> Lit {
        if let Some(application) = unknown.as_application() {
            let ranges: Vec<SortId> = leaf.enumerated.iter().copied().chain(self.range(&application)).collect();
            let affordable =
                ranges.len() == 1 || self.context.shape.tuples(ranges) <= self.context.tuning.case_combinations;
            return self.case(leaf, application, affordable);
        }
        let var = self.algebra.var("v", None);
        let rest = self.without(leaf, unknown, &var.into());
        let body = self.decompose(rest);
        self.enf.add(Node::AggregateValue(var, unknown.clone(), body))
    }

    pub(super) fn case(&mut self, leaf: &Leaf, application: Application, affordable: bool) -> Lit {
        let range = self.range(&application);
        let var = self.algebra.var("v", range);
        let enumerates = affordable && self.is_enumerable(&application);
        let mut rest = self.without(leaf, &(&application).into(), &var.into());
        rest.fixed.push((application.clone(), var));
        rest.enumerated.extend(range.filter(|_| enumerates));
        let body = self.decompose(rest);
        if self.enf.params(body).contains(&var) {
            return self.enf.add(Node::Case(Case { var, application, body, enumerates }));
        }
        let defined = self.defined(&application);
        self.enf.and([defined, body])
    }
}

pub fn is_unknown(term: &Quantity) -> bool {
    matches!(term, Quantity::Aggregate(..)) || term.as_application().is_some()
}

/// Returns an unknown whose value is needed to know which row or element is meant. The term itself counts if it is
/// `exposed`.
pub fn in_argument(term: &Quantity, exposed: bool) -> Option<&Quantity> {
    let arithmetic = matches!(term, Quantity::Call(Builtin::Operator(_) | Builtin::Abs, _));
    let inner = term.operands().iter().find_map(|operand| in_argument(operand, exposed || !arithmetic));
    inner.or(Some(term).filter(|term| exposed && is_unknown(term)))
}
