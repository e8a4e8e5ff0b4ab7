//! Brings formulas and terms into ENF.

use hashbrown::HashMap;

use certes_base::value::{Aggregator, Comparison, Direction, Operator};
use certes_lang::logic::{Formula, Rule, SymbolId, Term, TypeId, Variable};
use certes_rules::{Builtin, Expr, SortId, Var};

use super::hull::is_average;
use super::leaf::LeafKind;
use super::{Lit, Node, Normaliser, Quantity};
use crate::components::Component;
use crate::input_relations::InputSource;
use crate::mode::Mode;
use crate::predicates::PredicateId;
use crate::shape::sort_of;

/// A conflict in known data names all variables of its sentence if they have no more values together than this.
const NAMED_TUPLES: u128 = 1 << 14;

/// What the variables and symbols of a sentence or rule stand for.
#[derive(Clone, Default)]
pub struct Names {
    variables: HashMap<u32, Quantity>,
    /// Inside a definition, its symbols may stand for copies.
    aliases: HashMap<SymbolId, PredicateId>,
}

impl Names {
    /// Returns the names that hold inside a component's rules.
    pub fn inside(component: &Component<'_>) -> Names {
        Names { variables: HashMap::new(), aliases: component.aliases.clone() }
    }

    pub fn term_of(&self, variable: &Variable) -> &Quantity {
        &self.variables[&variable.id]
    }
}

/// Returns the conjuncts of a formula, or of its negation.
pub fn conjuncts(formula: &Formula, holds: bool) -> Vec<(&Formula, bool)> {
    match formula {
        Formula::Not(inner) => conjuncts(inner, !holds),
        Formula::And(parts) if holds => parts.iter().flat_map(|part| conjuncts(part, holds)).collect(),
        Formula::Or(parts) if !holds => parts.iter().flat_map(|part| conjuncts(part, holds)).collect(),
        _ => vec![(formula, holds)],
    }
}

impl Normaliser<'_> {
    fn predicate(&self, symbol: SymbolId, names: &Names) -> PredicateId {
        names.aliases.get(&symbol).copied().unwrap_or_else(|| self.predicates.of(symbol))
    }

    /// Normalises a sentence. A universal sentence about known symbols keeps its first variables, so that a conflict
    /// can name the instance. Beyond the first they are kept only while that cannot take many rows.
    pub fn sentence(&mut self, formula: &Formula) -> Lit {
        let names = &mut Names::default();
        let (Formula::Forall(variables, body), false) =
            (formula, matches!(self.context.mode, Mode::Definition { .. } | Mode::Sql))
        else {
            return self.formula(formula, names);
        };
        let (vars, failure) = self.scoped(variables, body, false, names);
        if self.enf.as_known(failure).is_none() || self.algebra.count_up_to_two(&vars) == 0 {
            return !self.enf.exists(&vars, failure);
        }
        let mut tuples = None::<u128>;
        let (named, others): (Vec<Var>, Vec<Var>) = vars.iter().partition(|var| {
            let sort = var.sort.map(|sort| &self.algebra.universe[sort]).filter(|sort| sort.is_walkable());
            let Some(size) = sort.and_then(|sort| sort.size).filter(|_| self.enf.params(failure).contains(var)) else {
                return false;
            };
            let is_first = tuples.is_none();
            *tuples.insert(size.saturating_mul(tuples.unwrap_or(1))) <= NAMED_TUPLES || is_first
        });
        let holds = !self.enf.exists(&others, failure);
        if named.is_empty() { holds } else { self.enf.add(Node::Forall(named, holds)) }
    }

    pub fn formula(&mut self, formula: &Formula, names: &mut Names) -> Lit {
        match formula {
            Formula::Atom(symbol, args) => {
                let predicate = self.predicate(*symbol, names);
                let row = self.arguments(predicate, args, names);
                self.leaf(LeafKind::Atom(predicate), row)
            }
            Formula::Member(ty, term) => {
                let element = self.term(term, names);
                self.member(sort_of(*ty), element)
            }
            Formula::Compare(comparison, sides) => {
                let sides = sides.iter().map(|side| self.term(side, names)).collect();
                self.leaf(LeafKind::Compare(*comparison), sides)
            }
            Formula::Not(inner) => !self.formula(inner, names),
            Formula::And(_) => self.conjunction(formula, true, names),
            Formula::Or(_) => !self.conjunction(formula, false, names),
            Formula::Equivalent(sides) => {
                let [left, right] = sides.each_ref().map(|side| self.formula(side, names));
                self.enf.equivalent(left, right)
            }
            Formula::Exists(variables, body) | Formula::Forall(variables, body) => {
                let exists = matches!(formula, Formula::Exists(..));
                let (vars, body) = self.scoped(variables, body, exists, names);
                self.enf.exists(&vars, body).signed(exists)
            }
        }
    }

    fn conjunction(&mut self, formula: &Formula, holds: bool, names: &mut Names) -> Lit {
        let parts = conjuncts(formula, holds).into_iter().map_while(|(part, holds)| {
            self.effort.unfold(self.origin).then(|| self.formula(part, names).signed(holds))
        });
        let parts: Vec<Lit> = parts.collect();
        self.enf.and(parts)
    }

    /// Returns the variables of a quantifier, and its body or the negation of that.
    ///
    /// A variable that the body equates with an open term stands for that term, if its sort is large or the body says
    /// nothing else.
    pub(super) fn scoped(
        &mut self,
        variables: &[Variable],
        body: &Formula,
        holds: bool,
        names: &mut Names,
    ) -> (Vec<Var>, Lit) {
        let is_alone = conjuncts(body, holds).len() == 1;
        let shape = &self.context.shape;
        self.scoped_if(variables, body, holds, names, |sort| is_alone || shape.is_large(sort))
    }

    /// Does the same as [`Normaliser::scoped`], with a test for the sorts whose variables may stand for a term.
    pub fn scoped_if(
        &mut self,
        variables: &[Variable],
        body: &Formula,
        holds: bool,
        names: &mut Names,
        may_equate: impl Fn(SortId) -> bool,
    ) -> (Vec<Var>, Lit) {
        let mut vars = Vec::new();
        let mut equated = Vec::<(&Variable, &Term)>::new();
        let mut rest = conjuncts(body, holds);
        for variable in variables {
            let sort = sort_of(variable.ty);
            let is_usable = |term: &Term| {
                let mut taken = equated.iter().map(|(other, _)| *other).chain([variable]);
                may_equate(sort) && self.is_open_term(term, names) && taken.all(|other| !term.mentions(other))
            };
            let equation = rest.iter().enumerate().find_map(|(position, conjunct)| {
                let (Formula::Compare(Comparison::Equal, sides), true) = *conjunct else { return None };
                let side = sides.iter().position(|side| matches!(side, Term::Variable(other) if other == variable))?;
                Some((position, &sides[1 - side])).filter(|(_, term)| is_usable(term))
            });
            if let Some((position, term)) = equation {
                equated.push((variable, term));
                rest.remove(position);
            } else {
                vars.push(self.algebra.var(&variable.name, Some(sort)));
                names.variables.insert(variable.id, vars[vars.len() - 1].into());
            }
        }
        let mut parts = Vec::new();
        for (variable, term) in equated.into_iter().rev() {
            let value = self.term(term, names);
            parts.push(self.member(sort_of(variable.ty), value.clone()));
            names.variables.insert(variable.id, value);
        }
        parts.extend(rest.into_iter().map(|(part, holds)| self.formula(part, names).signed(holds)));
        (vars, self.enf.and(parts))
    }

    /// Returns whether a term reads an open symbol that the definition at hand does not define.
    fn is_open_term(&self, term: &Term, names: &Names) -> bool {
        let read: Vec<PredicateId> = term.symbols().into_iter().map(|symbol| self.predicate(symbol, names)).collect();
        read.iter().any(|&id| !self.predicates[id].is_known()) && read.iter().all(|id| !self.recursive.contains(id))
    }

    /// Returns where a rule derives the row `head`.
    pub fn rule_body(&mut self, rule: &Rule, head: &[Quantity], names: &mut Names) -> Lit {
        let mut parts = Vec::new();
        let mut equations = Vec::new();
        let mut placed = Vec::new();
        for (arg, column) in rule.args.iter().zip(head) {
            match arg {
                Term::Variable(variable) if !placed.contains(&variable) => {
                    placed.push(variable);
                    names.variables.insert(variable.id, column.clone());
                    parts.push(self.member(sort_of(variable.ty), column.clone()));
                }
                _ => equations.push((arg, column)),
            }
        }
        let others: Vec<Variable> =
            rule.variables.iter().filter(|variable| !placed.contains(variable)).cloned().collect();
        let (vars, body) = self.scoped(&others, &rule.body, true, names);
        for (arg, column) in equations {
            let sides = vec![column.clone(), self.term(arg, names)];
            parts.push(self.leaf(LeafKind::Compare(Comparison::Equal), sides));
        }
        parts.push(body);
        let body = self.enf.and(parts);
        self.enf.exists(&vars, body)
    }

    pub(super) fn member(&mut self, sort: SortId, element: Quantity) -> Lit {
        let element = self.within(Some(sort), element);
        let (Quantity::Within(_, inner), Some(ends)) = (&element, self.ends_for(sort, &element)) else {
            return self.leaf(LeafKind::Defined, vec![element]);
        };
        let may_be_infinite =
            inner.contains(&|term| matches!(term, Quantity::Aggregate(aggregator, _) if aggregator.may_be_infinite()));
        let mut parts = vec![self.leaf(LeafKind::Defined, vec![(**inner).clone()])];
        for (direction, end) in [Direction::Down, Direction::Up].into_iter().zip(ends) {
            let comparison = if end == direction.infinity().into() { Comparison::Less } else { Comparison::AtMost };
            if may_be_infinite || comparison == Comparison::AtMost {
                let sides = direction.orient([(**inner).clone(), Quantity::Known(end)]).to_vec();
                parts.push(self.leaf(LeafKind::Compare(comparison), sides));
            }
        }
        self.enf.and(parts)
    }

    /// Returns the ends of a large sort, if those alone decide whether an unknown number is in it. Its values are too
    /// many to try.
    fn ends_for(&self, sort: SortId, element: &Quantity) -> Option<[Expr; 2]> {
        let Quantity::Within(_, inner) = element else { return None };
        let universe = &self.algebra.universe;
        let is_number =
            matches!(**inner, Quantity::Aggregate(..)) || inner.is_interval_operation() || self.has_hull(inner);
        let is_run = self.context.shape.is_large(sort)
            && universe[sort].span().is_some_and(|span| universe[sort].runs(span).len() == 1);
        let decides = (sort == sort_of(TypeId::FLOAT) && is_number) || (is_run && self.is_integral(inner));
        (decides && inner.as_known().is_none())
            .then(|| [Direction::Down, Direction::Up].map(|end| self.algebra.end(sort, end)))
    }

    pub(super) fn is_integral(&self, quantity: &Quantity) -> bool {
        quantity.is_integral(self.context, self.predicates)
    }

    fn within(&self, sort: Option<SortId>, quantity: Quantity) -> Quantity {
        match sort {
            Some(sort) if !self.algebra.universe.is_within(quantity.sort(self.predicates), sort) => {
                Quantity::Within(sort, Box::new(quantity))
            }
            _ => quantity,
        }
    }

    fn arguments(&mut self, predicate: PredicateId, args: &[Term], names: &mut Names) -> Vec<Quantity> {
        let columns = self.predicates[predicate].columns();
        let args = args.iter().zip(columns).map(|(arg, sort)| {
            let arg = self.term(arg, names);
            self.within(sort, arg)
        });
        args.collect()
    }

    pub fn term(&mut self, term: &Term, names: &mut Names) -> Quantity {
        let algebra = self.algebra;
        if let Term::Arithmetic(Operator::Divide, sides) = term
            && self.recursive.is_empty()
            && is_average(self.context.problem, &sides[0], &sides[1])
        {
            let sum = self.term(&sides[0], names);
            return Quantity::Call(Builtin::Operator(Operator::Divide), vec![sum.clone(), sum.counted()]);
        }
        let mut call = |builtin, args: &[Term]| {
            Quantity::call(algebra, builtin, args.iter().map(|arg| self.term(arg, names)).collect())
        };
        match term {
            Term::Element(value) => Quantity::Known((*value).into()),
            Term::Arithmetic(operator, args) => call(Builtin::Operator(*operator), &args[..]),
            Term::Abs(arg) => call(Builtin::Abs, std::slice::from_ref(arg)),
            Term::Construct(ty, constructor, args) => {
                Quantity::Within(sort_of(*ty), Box::new(call(Builtin::Construct(constructor.name), args)))
            }
            Term::Variable(variable) => names.variables[&variable.id].clone(),
            Term::Apply(symbol, args) => {
                let function = self.predicate(*symbol, names);
                Quantity::Apply(function, self.arguments(function, args, names))
            }
            Term::End(step, ty) if let Some(&end) = self.predicates.order.get(&InputSource::End(*ty, *step)) => {
                Quantity::Apply(end, Vec::new())
            }
            Term::Neighbour(step, ty, start)
                if let Some(&neighbour) = self.predicates.order.get(&InputSource::Neighbours(*ty, *step)) =>
            {
                Quantity::Apply(neighbour, self.arguments(neighbour, std::slice::from_ref(start), names))
            }
            Term::End(step, ty) => {
                Quantity::Within(sort_of(*ty), Box::new(Quantity::Known(algebra.end(sort_of(*ty), *step))))
            }
            Term::Neighbour(step, ty, start) => {
                let sort = sort_of(*ty);
                let start = self.term(start, names);
                let nearest = Builtin::Nearest { sort, direction: *step, strict: true };
                Quantity::Within(sort, Box::new(Quantity::call(algebra, nearest, vec![self.within(Some(sort), start)])))
            }
            Term::Aggregate(aggregate) => {
                let parts = aggregate.parts.iter().filter_map(|part| {
                    let (vars, condition) = self.scoped(&part.variables, &part.condition, true, names);
                    let weight = self.term(&part.weight, names);
                    (algebra.count_up_to_two(&vars) > 0).then(|| self.members(vars, condition, weight))
                });
                let parts = parts.flatten().collect();
                // In a recursion, the language takes each member on its own.
                let is_minimum = aggregate.aggregator == Aggregator::Only && !self.recursive.is_empty();
                Quantity::Aggregate(if is_minimum { Aggregator::Min } else { aggregate.aggregator }, parts)
            }
        }
    }
}
