//! Cross products, kept as their factors.
//!
//! A missing value may be nearly any element, so conditions on it pair every row of a gap with every element of a type,
//! short of a few exceptions. Such a product is not formed to be projected or negated: the exceptions are counted, and
//! the factors are negated one by one. Each rewriting is an equivalence in any one state of the relations.

use itertools::Itertools;

use certes_base::Diagnostic;
use certes_base::value::Comparison;
use certes_rules::cond::Cond;
use certes_rules::{Expr, Literal, Reducer, RelationId, Test, Var};

use super::cost::Cost;
use super::{Body, Lowering};

/// The rows that take a row from each factor, less the exceptions.
pub struct Product {
    /// Each factor, with the columns that it gives.
    pub factors: Vec<(Vec<usize>, RelationId)>,
    pub exceptions: RelationId,
}

impl Product {
    pub fn relations(&self) -> impl Iterator<Item = RelationId> {
        self.factors.iter().map(|(_, relation)| *relation).chain([self.exceptions])
    }
}

/// Returns the variables of a body, in the groups that its atoms and equations join.
fn factors(head: &[Expr], literals: &[Literal]) -> Vec<Vec<Var>> {
    let vars = Expr::vars_of(head.iter().chain(literals.iter().flat_map(Literal::exprs)));
    let mut factors: Vec<Vec<Var>> = vars.iter().map(|&var| vec![var]).collect();
    let joins = |literal: &&Literal| {
        literal.holds && matches!(literal.test, Test::Atom(_) | Test::Compare(Comparison::Equal, _))
    };
    for joined in literals.iter().filter(joins).map(Literal::vars).filter(|joined| !joined.is_empty()) {
        let merged = factors.extract_if(.., |factor| joined.iter().any(|var| factor.contains(var))).flatten().collect();
        factors.push(merged);
    }
    factors
}

/// Returns the literals that speak of a factor alone, and the others.
fn divided(literals: &[Literal], factor: &[Var]) -> (Vec<Literal>, Vec<Literal>) {
    let is_inside = |literal: &Literal| {
        let vars = literal.vars();
        !vars.is_empty() && vars.iter().all(|var| factor.contains(var))
    };
    literals.iter().cloned().partition(is_inside)
}

pub(super) fn conjunction(literals: impl IntoIterator<Item = Literal>) -> Cond {
    Cond::And(literals.into_iter().map(Cond::Literal).collect())
}

/// Returns whether a literal that links two factors can be expected to rule out few of their pairs.
fn is_exception(link: &Literal) -> bool {
    !link.holds
        && link.exprs().iter().all(Expr::is_plain)
        && !matches!(link.test, Test::Compare(comparison, _) if comparison != Comparison::Equal)
}

fn vars_of(literals: &[Literal]) -> Vec<Var> {
    Expr::vars_of(literals.iter().flat_map(Literal::exprs))
}

impl Lowering {
    /// Pushes selections and projections into the factors of a body. Where a body is a cross product, each factor first
    /// applies its own tests and drops the variables that only it has. It would otherwise repeat the rows of the others
    /// for each of its own.
    pub(super) fn project_factors(&mut self, head: &[Expr], mut literals: Vec<Literal>) -> Vec<Literal> {
        let factors = factors(head, &literals);
        let has_gap = self.has_gap(&conjunction(literals.clone()));
        for factor in factors.iter().filter(|_| factors.len() > 1) {
            let (inside, outside) = divided(&literals, factor);
            let needed = Expr::vars_of(head.iter().chain(outside.iter().flat_map(Literal::exprs)));
            let others: Vec<Var> = needed.iter().copied().filter(|var| !factor.contains(var)).collect();
            let columns: Vec<Var> = factor.iter().copied().filter(|var| needed.contains(var)).collect();
            // A lone test filters the walk through a sort.
            let is_filtered = (inside.len() > 1
                || (has_gap && inside.iter().any(|literal| literal.source().is_none())))
                && self.estimate(&inside).finish(factor) > Cost::FREE
                && self.estimate(&outside).finish(&others) > Cost::FREE;
            let known = self.estimate(&inside).known;
            let is_joined = factor.iter().all(|var| known.contains(var));
            if (is_filtered || !self.estimate(&inside).determines(&columns, factor))
                && let (cost, Cond::Literal(view)) = self.view(&columns, &conjunction(inside))
                && (columns.is_empty() || cost.is_sparse() || is_joined)
            {
                literals = [vec![view], outside].concat();
            }
        }
        literals
    }

    pub(super) fn has_gap(&self, cond: &Cond) -> bool {
        !self.gaps.is_empty() && cond.relations().iter().any(|relation| self.over_gaps.contains(relation))
    }

    /// Returns whether to keep a product as its factors. Counting takes more operators than a product does, which pays
    /// only for the sizes that missing values bring.
    fn is_worth_factoring(&self, cost: Cost, cond: &Cond) -> bool {
        !cost.is_sparse()
            && cost.is_affordable()
            && self.has_gap(cond)
            && (self.may_count_moving || !self.is_moving(cond))
    }

    /// Returns a body with one existential variable less among those that exceptions link to another factor.
    ///
    /// `?z: A(p, z) & ~E(z, q)` holds where `p` has some `z`, unless it has as many with `E(z, q)` as it has at all.
    pub(super) fn count_exceptions(&mut self, Body { head, literals, cost }: &Body) -> Option<Cond> {
        if !self.is_worth_factoring(*cost, &conjunction(literals.clone())) {
            return None;
        }
        let shown = Expr::vars_of(head);
        factors(head, literals).iter().find_map(|factor| {
            let (inside, outside) = divided(literals, factor);
            let is_hidden = |var: &Var| factor.contains(var) && !shown.contains(var);
            let (links, rest): (Vec<_>, Vec<_>) =
                outside.into_iter().partition(|literal| literal.vars().iter().any(is_hidden));
            if links.is_empty() || !links.iter().all(is_exception) {
                return None;
            }
            let (counted, linked): (Vec<Var>, Vec<Var>) = vars_of(&links).into_iter().partition(is_hidden);
            let shown_vars: Vec<Var> = factor.iter().copied().filter(|var| shown.contains(var)).collect();
            let both: Vec<Var> = shown_vars.iter().chain(&linked).copied().unique().collect();
            let inside = conjunction(inside);
            let excepted = inside.with(Cond::or(links.iter().map(|link| Cond::Literal(link.negated()))));
            let count = self.algebra.var("n", None);
            let [all, excepted] = [(&shown_vars, &inside), (&both, &excepted)].map(|(keys, cond)| {
                let members =
                    self.relation(vec![(keys.iter().chain(&counted).map(Expr::from).collect(), cond.clone())]);
                Cond::atom(self.aggregate(Reducer::Count, members, keys.len(), false), keys.iter().chain([&count]))
            });
            let (cost, exhausted) = Some(all.with(excepted))
                .filter(|counts| self.highest_view_cost(counts).is_sparse())
                .map(|counts| self.view(&both, &counts))?;
            cost.is_sparse()
                .then(|| Cond::and([self.view(&shown_vars, &inside).1, exhausted.negated(), conjunction(rest)]))
        })
    }

    /// Rewrites a quantification into a condition on sparse views alone, if to count its tuples would `cost` a product.
    pub(super) fn factored(&mut self, part: &Cond, cost: Cost) -> Option<Cond> {
        match part {
            _ if !self.is_worth_factoring(cost, part) => None,
            Cond::Forall(vars, body) => self.factored_forall(vars, body),
            Cond::AllButOne(vars, body) => self.factored_all_but_one(vars, body),
            _ => None,
        }
    }

    fn factored_forall(&mut self, vars: &[Var], body: &Cond) -> Option<Cond> {
        let params: Vec<Var> = body.free().into_iter().filter(|var| !vars.contains(var)).collect();
        let mut sparse = Vec::new();
        let mut products = Vec::new();
        for Body { head, mut literals, cost } in self.bodies(params.iter().map(Expr::from).collect(), body.negated()) {
            let shown = Expr::vars_of(&head);
            if cost.is_sparse() {
                sparse.push((head, conjunction(literals)));
                continue;
            }
            for factor in
                factors(&head, &literals).iter().filter(|factor| factor.iter().any(|var| !shown.contains(var)))
            {
                let (inside, outside) = divided(&literals, factor);
                let columns: Vec<Var> = factor.iter().copied().filter(|var| shown.contains(var)).collect();
                let is_linked = vars_of(&outside).iter().any(|var| factor.contains(var) && !shown.contains(var));
                let (_, Cond::Literal(view)) = self.view(&columns, &conjunction(inside)) else { return None };
                literals = (!is_linked).then(|| [vec![view], outside].concat())?;
            }
            products.push(self.algebra.image(&params, &head, &conjunction(literals)));
        }
        let sparse = (!sparse.is_empty()).then(|| Cond::atom(self.relation(sparse), &params));
        Some(Cond::or(sparse.into_iter().chain(products)).negated())
            .filter(|cond| self.highest_view_cost(cond).is_sparse())
    }

    /// Does the same as [`Lowering::derive`], but returns the products among the rows and leaves them out of
    /// `relation`.
    pub fn derive_factored(
        &mut self,
        relation: RelationId,
        head: &[Expr],
        cond: Cond,
    ) -> Result<Vec<Product>, Diagnostic> {
        let mut products = Vec::new();
        for body in self.bodies(head.to_vec(), cond) {
            match (self.product(&body), body.cost) {
                (Some(product), _) => products.push(product),
                (None, Cost::Finite(_)) => self.push(relation, body),
                (None, Cost::Unconfined(var)) => return Err(self.unconfined(var)),
            }
        }
        Ok(products)
    }

    pub(super) fn product(&mut self, Body { head, literals, cost }: &Body) -> Option<Product> {
        if self.is_positive || !self.is_worth_factoring(*cost, &conjunction(literals.clone())) {
            return None;
        }
        let shown = Expr::vars_of(head);
        let (mut groups, hidden): (Vec<_>, Vec<_>) =
            factors(head, literals).into_iter().partition(|factor| factor.iter().any(|var| shown.contains(var)));
        // What has no variable in the head goes with the first factor.
        groups.first_mut()?.extend(hidden.concat());
        let group = |vars: Vec<Var>| groups.iter().position(|group| vars.iter().all(|var| group.contains(var)));
        let links: Vec<Literal> = literals.iter().filter(|literal| group(literal.vars()).is_none()).cloned().collect();
        if groups.len() < 2 || !links.iter().all(is_exception) || vars_of(&links).iter().any(|var| !shown.contains(var))
        {
            return None;
        }
        let mut factors = Vec::new();
        let mut excepted = Cond::or(links.iter().map(|link| Cond::Literal(link.negated())));
        for position in (0..groups.len()).map(Some) {
            let columns: Vec<usize> = head.iter().positions(|arg| group(Expr::vars_of([arg])) == position).collect();
            let args: Vec<Expr> = columns.iter().map(|&column| head[column].clone()).collect();
            let inside = literals.iter().filter(|literal| group(literal.vars()) == position).cloned();
            let relation = self.relation(vec![(args.clone(), conjunction(inside))]);
            excepted = excepted.with(Cond::atom(relation, args));
            factors.push((columns, relation));
        }
        let product = Product { factors, exceptions: self.relation(vec![(head.clone(), excepted)]) };
        let is_finite = product.relations().all(|relation| self.costs[relation.index()].is_finite());
        is_finite.then_some(product)
    }
}
