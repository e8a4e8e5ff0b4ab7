//! How many rows a rule's body can give, judged from its shape alone.
//!
//! The judgement ignores the data, so that the rules stay good as it changes.

use certes_rules::{Confinement, Expr, Limits, Literal, Program, RelationId, Test, Var, solve};

/// The cost of a rule: roughly ten times the exponent of the data's size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cost {
    Finite(u32),
    /// Nothing limits this variable to a number of values that one could go through.
    Unconfined(Var),
}

/// The cost of the rows of a relation, and of whatever joins with them.
const TABLE: u32 = 10;
/// Going through a sort is a little worse than reading a relation over it.
const WALK: u32 = 11;
/// The cost of going through the integers between two limits.
const WINDOW: u32 = 5;
/// The same cost in a large sort, between limits that propagation moves. They may well start out at its ends.
const UNBOUNDED_WINDOW: u32 = 1000;

impl Cost {
    pub const FREE: Cost = Cost::Finite(0);

    /// Returns whether the rows follow the data, and not a product of its types.
    pub fn is_sparse(self) -> bool {
        self < Cost::Finite(2 * TABLE)
    }

    /// Returns whether the rule needs no walk through a sort and no cross product.
    pub fn is_cheap(self) -> bool {
        self <= Cost::Finite(TABLE)
    }

    /// Returns whether the rows are few enough to be listed even where that is optional.
    pub fn is_affordable(self) -> bool {
        self < Cost::Finite(UNBOUNDED_WINDOW)
    }

    pub fn is_finite(self) -> bool {
        matches!(self, Cost::Finite(_))
    }

    /// Returns whether this cost is lower by more than the difference between a table and a walk.
    pub fn beats(self, other: Cost) -> bool {
        match (self, other) {
            (Cost::Finite(price), Cost::Finite(other)) => price + WINDOW <= other,
            _ => self.is_finite(),
        }
    }
}

/// Binds the variables of a body, the cheapest way first.
pub struct Estimate<'a> {
    program: &'a Program,
    /// What each relation costs to make.
    costs: &'a [Cost],
    literals: &'a [Literal],
    pub known: Vec<Var>,
    spent: u32,
}

impl<'a> Estimate<'a> {
    /// Binds all that atoms and equations can bind, given the `known` variables.
    pub fn new(program: &'a Program, costs: &'a [Cost], literals: &'a [Literal], known: &[Var]) -> Estimate<'a> {
        let mut estimate = Estimate { program, costs, literals, known: known.to_vec(), spent: 0 };
        estimate.saturate();
        estimate
    }

    /// Binds what it can of `vars` by going through their sorts.
    pub fn walk(mut self, vars: &[Var]) -> Estimate<'a> {
        let tested = self.literals.iter().filter_map(|literal| match literal.test {
            Test::Member(sort, Expr::Var(var)) if literal.holds => Some((var, sort)),
            _ => None,
        });
        let sorts = vars.iter().filter_map(|&var| Some((var, var.sort?))).chain(tested);
        let mut sorts = Vec::from_iter(sorts.filter(|(var, _)| !self.known.contains(var)));
        let compared = Vec::from_iter(self.literals.iter().filter(|literal| matches!(literal.test, Test::Compare(..))));
        loop {
            let mut walks = sorts.iter().filter_map(|&(var, sort)| {
                let limits = Limits::of(compared.iter().copied(), var, &|other| self.known.contains(&other));
                let confinement = limits.confine(&self.program.universe[sort])?;
                let is_large =
                    self.program.universe[sort].size.is_none_or(|size| size > self.program.universe.tuning.large_sort);
                let varies = limits.lower.iter().chain(&limits.upper).any(|limit| limit.as_const().is_none());
                let mut relations =
                    self.literals.iter().filter_map(Literal::source).map(|atom| &self.program[atom.relation]);
                Some(match confinement {
                    _ if is_large && varies && relations.any(|relation| relation.varying && relation.functional) => {
                        (UNBOUNDED_WINDOW, var)
                    }
                    Confinement::BothEnds => (WINDOW, var),
                    _ if self.program.universe[sort].is_table => (TABLE, var),
                    _ => (WALK, var),
                })
            });
            // Without a comparison all cost the same.
            let cheapest = if compared.is_empty() { walks.next() } else { walks.min_by_key(|(price, _)| *price) };
            let Some((price, var)) = cheapest else { return self };
            let before = self.known.len();
            self.spent += price;
            self.known.push(var);
            self.saturate();
            sorts.retain(|(var, _)| !self.known[before..].contains(var));
        }
    }

    /// Returns whether values for `given` leave at most one for each of `vars`.
    pub fn determines(mut self, given: &[Var], vars: &[Var]) -> bool {
        (self.known, self.spent) = (given.to_vec(), 0);
        while let Some((_, vars)) =
            self.literals.iter().filter_map(|literal| self.bindable(literal)).find(|(price, _)| *price == 0)
        {
            self.known.extend(vars);
        }
        vars.iter().all(|var| self.known.contains(var))
    }

    /// Returns the cost of binding all of `vars`.
    pub fn finish(self, vars: &[Var]) -> Cost {
        let estimate = self.walk(vars);
        let unbound = vars.iter().filter(|var| !estimate.known.contains(var)).min_by_key(|var| var.sort.is_none());
        let views = estimate.literals.iter().filter_map(Literal::atom).map(|atom| estimate.cost(atom.relation));
        unbound.map_or_else(|| views.fold(Cost::Finite(estimate.spent), Cost::max), |&var| Cost::Unconfined(var))
    }

    fn cost(&self, relation: RelationId) -> Cost {
        self.costs[relation.index()]
    }

    fn saturate(&mut self) {
        while let Some((price, vars)) = self.literals.iter().filter_map(|literal| self.bindable(literal)).min() {
            self.spent += price;
            self.known.extend(vars);
        }
    }

    /// Returns the variables that a literal can bind now, and the price.
    fn bindable(&self, literal: &Literal) -> Option<(u32, Vec<Var>)> {
        if !literal.holds || matches!(literal.test, Test::Member(..)) {
            return None;
        }
        let known = |var: Var| self.known.contains(&var);
        let vars = literal.vars();
        let free: Vec<Var> = vars.iter().copied().filter(|&var| !known(var)).collect();
        match &literal.test {
            _ if free.is_empty() => None,
            Test::Atom(atom) => {
                let keyed = atom.args.iter().rev().skip(1).all(|arg| arg.only_uses(&known));
                let joins = free.len() < vars.len() && self.spent > 0;
                let price = match self.cost(atom.relation) {
                    _ if joins || (keyed && self.program[atom.relation].functional) => 0,
                    Cost::Finite(price) => price.max(TABLE),
                    Cost::Unconfined(_) => TABLE,
                };
                Some((price, free))
            }
            Test::Compare(..) => {
                free.into_iter().find(|&var| solve(literal, var, &known).is_some()).map(|var| (0, vec![var]))
            }
            Test::Member(..) => None,
        }
    }
}
