//! The downward INF sentences, which go from a node that is required to its parts.
//!
//! A node that is required while its parts make it false always ends in a conflict: at a symbol, or else right here.

use certes_base::value::Direction;
use certes_rules::cond::{Cond, Reduction, Source, Tuples};
use certes_rules::{Reducer, Var};

use super::interval::Lets;
use super::tighten::Tightening;
use super::{Effect, Implication, Reading, Unfolder};
use crate::enf::{Case, Inequality, Lit, Node, Quantity};
use crate::limit::Limit;
use crate::predicates::row_of;

pub(super) fn require(lit: Lit, cond: Cond) -> Implication {
    Implication { cond, effect: Effect::Require(lit) }
}

fn conflict(cond: Cond) -> Implication {
    Implication { cond, effect: Effect::Conflict }
}

impl Unfolder<'_> {
    /// Returns what follows where `given` holds, if the literal must hold there.
    pub fn down(&mut self, lit: Lit, given: &Cond) -> Vec<Implication> {
        let holds = lit.holds;
        match self.enf[lit.node].clone() {
            Node::Known(cond) => vec![conflict(given.with(cond.signed(!holds)))],
            Node::Atom(..) => vec![require(lit, given.clone())],
            Node::And(parts) if !holds => self.clause_down(&parts, given),
            Node::And(parts) | Node::Same(parts) => {
                parts.iter().map(|part| require(part.signed(holds), given.clone())).collect()
            }
            Node::Equivalent([left, right]) => {
                let cases = [(left, right), (right, left)].into_iter().flat_map(|pair| [(pair, true), (pair, false)]);
                let cases: Vec<_> = cases.filter(|((_, to), _)| self.enf.as_known(*to).is_none()).collect();
                let implication = |((from, to), sign): ((Lit, Lit), bool)| {
                    require(to.signed(sign == holds), given.with(self.certain(from.signed(sign))))
                };
                cases.into_iter().map(implication).collect()
            }
            Node::Either(cond, [then, otherwise]) => {
                vec![
                    require(then.signed(holds), given.with(cond.clone())),
                    require(otherwise.signed(holds), given.with(cond.negated())),
                ]
            }
            Node::Forall(_, body) if holds => vec![require(body, given.clone())],
            Node::Bind(var, source, [body, otherwise]) => {
                let undefined = Cond::binding(var, source.clone(), Cond::FALSE, Cond::TRUE);
                let defined = self.algebra.holds(var, source);
                vec![
                    require(otherwise.signed(holds), given.with(undefined)),
                    require(body.signed(holds), given.with(defined)),
                ]
            }
            Node::Case(case) => self.case_down(&case, holds, given),
            // The rest counts or computes, which a bound must not.
            _ if self.reading == Reading::Bounds => Vec::new(),
            Node::Forall(vars, body) => self.exists_down(&vars, !body, given),
            Node::AggregateValue(var, quantity, body) => {
                self.aggregate_value_down(var, &quantity, body.signed(holds), given)
            }
            Node::Compare(inequality) => {
                let mut implications = self.inequality_down(&inequality, holds, given);
                implications.push(conflict(given.with(self.up(!lit))));
                implications
            }
        }
    }

    /// Returns the unit propagation of a false conjunction: each part is false where the others are true.
    fn clause_down(&mut self, parts: &[Lit], given: &Cond) -> Vec<Implication> {
        let open: Vec<usize> = (0..parts.len()).filter(|&index| self.enf.as_known(parts[index]).is_none()).collect();
        let implication = |index: usize| {
            self.lower.effort.unfold(self.lower.origin).then_some(())?;
            let others = (0..parts.len()).filter(|&other| other != index).map(|other| self.certain(parts[other]));
            Some(require(!parts[index], Cond::and([given.clone()].into_iter().chain(others))))
        };
        open.into_iter().map_while(implication).collect()
    }

    /// Returns the implications of a true existential quantifier: the last tuple that can satisfy `body` does.
    fn exists_down(&mut self, vars: &[Var], body: Lit, given: &Cond) -> Vec<Implication> {
        let fails = self.certain(!body);
        if !self.can_list(vars, &fails.negated()) {
            return Vec::new();
        }
        let others_fail = if self.context.mode.is_positive() {
            let (others, other_fails) = self.algebra.open(vars, &fails);
            let is_same = self.algebra.all_equal(&row_of(&[], vars), &row_of(&[], &others));
            self.algebra.forall(&others, Cond::or([is_same, other_fails]))
        } else {
            self.algebra.all_but_one(vars, fails.clone()).with(fails.negated())
        };
        vec![require(body, given.with(others_fail)), conflict(given.with(self.algebra.forall(vars, fails)))]
    }

    fn case_down(&mut self, case: &Case, holds: bool, given: &Cond) -> Vec<Implication> {
        let Case { var, application, body, enumerates } = case;
        let body = body.signed(holds);
        let row = self.normaliser().atom(application.function, row_of(&application.args, [var]));
        let defined = self.normaliser().defined(application);
        let fails = self.certain(!body);
        let mut implications = vec![require(body, given.with(self.certain(row)))];
        implications.extend(holds.then(|| require(defined, given.clone())));
        if *enumerates || self.lower.confines(&[*var], &fails, false) {
            // Ruling out a value that has been taken gives the conflict, so a known body needs no rule of its own.
            if self.enf.as_known(body).is_some() {
                implications.remove(0);
            }
            implications.push(require(!row, given.with(fails.clone())));
        }
        // The ends jump to the values that are left, and need not pass the holes one by one.
        if self.predicates[application.function].ranged().is_some()
            && self.reading != Reading::Bounds
            && !self.unstored.contains(&(self.lower.origin, application.function))
            && (*enumerates || self.lower.confines(&[*var], &fails.negated(), false))
        {
            let left = Tuples { vars: vec![*var], cond: fails.negated().with(self.possible(row)), weight: var.into() };
            for direction in [Direction::Down, Direction::Up] {
                let reduction = Reduction {
                    reducer: Reducer::Extreme(direction),
                    parts: vec![left.clone()],
                    slack: None,
                    partial: false,
                };
                let end = self.algebra.var("end", None);
                let effect = Effect::Limit(application.clone(), Limit { direction, value: end.into(), strict: false });
                implications.push(Implication {
                    cond: given.with(self.algebra.holds(end, Source::Reduction(reduction))),
                    effect,
                });
            }
        }
        implications
    }

    /// Requires the body of an aggregate's last value, and rules out an end of its interval for which the body fails.
    fn aggregate_value_down(&mut self, var: Var, quantity: &Quantity, body: Lit, given: &Cond) -> Vec<Implication> {
        let mut tightening = Tightening::default();
        for direction in [Direction::Down, Direction::Up] {
            let mut lets = Lets::exact();
            let end = self.term_bound(quantity, direction, &mut lets);
            let fails = Cond::and([given.clone(), lets.around(self.algebra.equal(var, end)), self.certain(!body)]);
            self.tighten(quantity, &Limit { direction, value: var.into(), strict: true }, &fails, &mut tightening);
        }
        let is_only_value = given.with(self.is_only_value(var, quantity));
        tightening.implications.into_iter().chain([require(body, is_only_value)]).collect()
    }

    fn inequality_down(&mut self, inequality: &Inequality, holds: bool, given: &Cond) -> Vec<Implication> {
        let (sides, strict) = inequality.oriented(holds);
        let partial = &inequality.partial;
        // A false comparison says something only where its sides are defined. But the values of one partial function
        // can be ruled out as soon as all the others are defined.
        let mut passes = vec![None];
        passes.extend(partial.iter().filter(|_| !holds).map(|(application, _)| Some(application)));
        let mut implications: Vec<_> =
            partial.iter().filter(|_| holds).map(|&(_, lit)| require(lit, given.clone())).collect();
        for only in passes {
            let others = partial.iter().filter(|(application, _)| !holds && Some(application) != only);
            let given = Cond::and(others.map(|&(_, defined)| self.certain(defined)).chain([given.clone()]));
            let mut tightening = Tightening { only: only.cloned(), implications };
            for (direction, [side, other]) in [(Direction::Up, sides), (Direction::Down, [sides[1], sides[0]])] {
                let mut lets = Lets::loose();
                let value = self.term_bound(other, direction, &mut lets);
                let given = given.with(lets.bindings(self.algebra));
                self.tighten(side, &Limit { direction, value, strict }, &given, &mut tightening);
            }
            implications = tightening.implications;
        }
        implications
    }
}
