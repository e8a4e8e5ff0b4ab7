//! Relations that stand for a condition. Conditions that differ only in their variables' names share one.

use certes_rules::cond::{Clause, Cond, canonical};
use certes_rules::{Expr, Grouped, Kind, Literal, Reducer, Relation, RelationId, Var};

use super::cost::Cost;
use super::{Body, Lowering};

impl Lowering {
    /// Returns a literal that holds for the `columns` that satisfy `cond`, whose other variables are existential.
    pub fn view(&mut self, columns: &[Var], cond: &Cond) -> (Cost, Cond) {
        if cond.is_false() {
            return (Cost::FREE, Cond::FALSE);
        }
        let relation = self.relation(vec![(columns.iter().map(Expr::from).collect(), cond.clone())]);
        (self.costs[relation.index()], Cond::atom(relation, columns))
    }

    /// Returns the union of some clauses. If it is unconfined, its cost says so and it has no rules.
    pub(super) fn relation(&mut self, clauses: Vec<Clause>) -> RelationId {
        if let [(head, Cond::Literal(literal))] = &clauses[..]
            && let Some(atom) = literal.source()
            && atom.args == *head
            && Expr::vars_of(head).len() == head.len()
            && head.iter().map(|arg| arg.as_var()?.sort).eq(self.program[atom.relation].columns.iter().copied())
        {
            return atom.relation;
        }
        let key: Vec<Clause> = clauses.iter().map(canonical).collect();
        if let Some(&relation) = self.views.get(&key) {
            return relation;
        }
        let common = |column: usize| {
            let mut sorts = clauses.iter().map(|(head, _)| head[column].as_var().and_then(|var| var.sort));
            sorts.next().flatten().filter(|&first| sorts.all(|other| other == Some(first)))
        };
        let columns = (0..clauses[0].0.len()).map(common).collect();
        let varying = clauses.iter().any(|(_, cond)| self.is_moving(cond));
        let has_gap = clauses.iter().any(|(_, cond)| self.has_gap(cond));
        let bodies: Vec<Body> = clauses.iter().cloned().flat_map(|(head, cond)| self.bodies(head, cond)).collect();
        let cost = bodies.iter().map(|body| body.cost).max().unwrap_or(Cost::FREE);
        let view = Relation { name: String::new(), columns, functional: false, kind: Kind::View, varying };
        let relation = self.add(view, cost);
        self.over_gaps.extend(has_gap.then_some(relation));
        clauses.iter().for_each(|(head, cond)| _ = self.record_unlowered(relation, head, cond));
        if cost.is_finite() {
            bodies.into_iter().for_each(|body| self.push(relation, body));
        }
        self.views.insert(key, relation);
        relation
    }

    /// Does the same as [`Lowering::relation`], but only for the `params` that `context` allows, where that is much
    /// cheaper.
    pub(super) fn relation_within(&mut self, clauses: Vec<Clause>, params: &[Var], context: &[Literal]) -> RelationId {
        let mut best = self.relation(clauses.clone());
        for walks in [false, true] {
            let cost = self.costs[best.index()];
            if cost.is_cheap() || (walks && cost.is_finite()) {
                break;
            }
            let Some(guard) = self.allowed_by(params, context, walks) else { continue };
            let guarded =
                self.relation(clauses.iter().map(|(head, cond)| (head.clone(), guard.with(cond.clone()))).collect());
            if self.costs[guarded.index()].beats(cost) {
                best = guarded;
            }
        }
        best
    }

    /// Returns a view of the values that `context` leaves for some of the `params`, if it binds any. It goes through
    /// their sorts only if it `walks`.
    pub(super) fn allowed_by(&mut self, params: &[Var], context: &[Literal], walks: bool) -> Option<Cond> {
        let estimate = self.estimate(context);
        let vars = Expr::vars_of(context.iter().flat_map(Literal::exprs));
        let known = if walks { estimate.walk(&vars) } else { estimate }.known;
        let columns: Vec<Var> = params.iter().copied().filter(|var| known.contains(var)).collect();
        let usable = context.iter().filter(|literal| literal.vars().iter().all(|var| known.contains(var)));
        (!columns.is_empty()).then(|| self.view(&columns, &Cond::and(usable.cloned().map(Cond::Literal))).1)
    }

    /// Returns the result of an operation on two relations.
    pub fn grouped(&mut self, operation: Grouped, inputs: [RelationId; 2]) -> RelationId {
        let kind = Kind::Grouped(operation, inputs);
        if let Some(&relation) = self.aggregates.get(&(kind, 0)) {
            return relation;
        }
        let keys = self.program[inputs[0]].columns.len() - if matches!(operation, Grouped::Paths(_)) { 3 } else { 2 };
        let columns = self.program[inputs[0]].columns[..keys].iter().copied().chain([None; 2]).collect();
        let varying = inputs.iter().any(|&input| self.program[input].varying);
        let cost = self.costs[inputs[0].index()].max(self.costs[inputs[1].index()]);
        let relation = self.add(Relation { name: String::new(), columns, functional: true, kind, varying }, cost);
        self.aggregates.insert((kind, 0), relation);
        relation
    }

    /// Reduces the rows of `members` that agree on the first `keys` columns.
    pub fn aggregate(&mut self, reducer: Reducer, members: RelationId, keys: usize, rising: bool) -> RelationId {
        let kind = Kind::Aggregate { reducer, members, rising };
        if let Some(&relation) = self.aggregates.get(&(kind, keys)) {
            return relation;
        }
        let Relation { columns, varying, .. } = &self.program[members];
        let columns = columns[..keys].iter().copied().chain([None]).collect();
        let aggregate = Relation { name: String::new(), columns, functional: true, kind, varying: *varying };
        let relation = self.add(aggregate, self.costs[members.index()]);
        self.aggregates.insert((kind, keys), relation);
        relation
    }
}
