//! Counts the tuples of cross products from the sizes of their [factors](super::factors), less the exceptions.
//!
//! The columns of each product here are some parameters, and then the variables that are counted.

use itertools::Itertools;

use certes_base::value::{Comparison, Operator, Value};
use certes_rules::cond::{Clause, Cond};
use certes_rules::{Expr, Reducer, RelationId, Var};

use super::Lowering;
use super::factors::{Product, conjunction};

impl Product {
    /// Returns where a row is in each factor, and where it is no exception.
    fn tests(&self, row: &[Expr]) -> Vec<Cond> {
        let cells = |columns: &[usize]| columns.iter().map(|&column| row[column].clone()).collect_vec();
        let factors = self.factors.iter().map(|(columns, relation)| Cond::atom(*relation, cells(columns)));
        factors.chain([Cond::atom(self.exceptions, row.to_vec()).negated()]).collect()
    }
}

impl Lowering {
    /// Returns the rows that satisfy `cond`, as sparse clauses and as products, if each rule for them is one or the
    /// other.
    fn separated(&mut self, row: &[Expr], cond: Cond) -> Option<(Vec<Clause>, Vec<Product>)> {
        let mut sparse = Vec::new();
        let mut products = Vec::new();
        for body in self.bodies(row.to_vec(), cond) {
            if body.cost.is_sparse() {
                sparse.push((body.head, conjunction(body.literals)));
            } else {
                products.push(self.product(&body)?);
            }
        }
        Some((sparse, products))
    }

    /// Says that `size` rows of a relation start with `keys`, and at least one.
    fn size_of(&mut self, relation: RelationId, keys: &[Var], size: Var) -> Cond {
        Cond::atom(self.aggregate(Reducer::Count, relation, keys.len(), false), keys.iter().chain([&size]))
    }

    /// Returns where the factors span some rows that start with `params`, and how many.
    fn span(&mut self, product: &Product, params: &[Var]) -> (Cond, Expr) {
        let mut parts = Vec::new();
        let mut sizes = Vec::new();
        for (columns, relation) in &product.factors {
            let keys = columns.iter().filter_map(|&column| params.get(column).copied()).collect_vec();
            if keys.len() == columns.len() {
                parts.push(Cond::atom(*relation, &keys));
            } else {
                let size = self.algebra.var("n", None);
                parts.push(self.size_of(*relation, &keys, size));
                sizes.push(Expr::from(size));
            }
        }
        let span = sizes.into_iter().reduce(|a, b| Expr::binary(Operator::Multiply, a, b));
        (Cond::and(parts), span.unwrap_or(Value::ONE.into()))
    }

    /// Rewrites "all but one" without forming a product. The failing tuples are listed only for the parameters to which
    /// no product gives several. Nearly all that the factors span there is an exception, so forming it costs no more
    /// than the exceptions do.
    pub(super) fn factored_all_but_one(&mut self, vars: &[Var], body: &Cond) -> Option<Cond> {
        let (vars, body) = self.algebra.open(vars, body);
        let params: Vec<Var> = body.free().into_iter().filter(|var| !vars.contains(var)).collect();
        let row: Vec<Expr> = params.iter().chain(&vars).map(Expr::from).collect();
        let (sparse, products) = self.separated(&row, body.negated()).filter(|(_, products)| !products.is_empty())?;
        let has_several = Cond::or(products.iter().map(|product| self.has_several(product, &params)).collect_vec());
        let (cost, guard) = Some(self.view(&params, &has_several.negated())).filter(|(cost, _)| cost.is_sparse())?;
        let members = products.iter().map(|product| (row.clone(), guard.with(Cond::and(product.tests(&row)))));
        let members = self.relation(members.chain(sparse).collect());
        self.costs[members.index()] = Some(cost).filter(|_| self.costs[members.index()].is_finite())?;
        let count = self.algebra.var("n", None);
        let counted = self.size_of(members, &params, count);
        let several = counted.with(self.algebra.compare(Comparison::Less, Value::ONE, count));
        Some(guard.with(self.view(&params, &several).1.negated()))
    }

    /// Says that more than one row of the product starts with `params`.
    fn has_several(&mut self, product: &Product, params: &[Var]) -> Cond {
        let (spanned, span) = self.span(product, params);
        let lost = self.algebra.var("k", None);
        let has_at_most_one = Cond::and([
            self.size_of(product.exceptions, params, lost),
            spanned.clone(),
            self.algebra.compare(Comparison::AtMost, span.clone(), Expr::binary(Operator::Add, lost, Value::ONE)),
        ]);
        let is_wide = spanned.with(self.algebra.compare(Comparison::Less, Value::ONE, span));
        let several = is_wide.with(self.view(params, &has_at_most_one).1.negated());
        self.view(params, &several).1
    }

    /// Says that `count` is the number of `vars` that satisfy `cond`, wherever there is one, if those form products.
    pub(super) fn factored_count(&mut self, count: Var, params: &[Var], vars: &[Var], cond: &Cond) -> Option<Cond> {
        if !self.has_gap(cond) {
            return None;
        }
        let (vars, cond) = self.algebra.open(vars, cond);
        let row: Vec<Expr> = params.iter().chain(&vars).map(Expr::from).collect();
        let (sparse, products) = self
            .separated(&row, cond)
            .filter(|(_, products)| (1..=self.program.universe.tuning.united_products).contains(&products.len()))?;
        let mut pieces = Vec::new();
        for (position, product) in products.iter().enumerate() {
            let remaining = vec![Cond::and(product.tests(&row))];
            pieces.extend(
                products[..position]
                    .iter()
                    .fold(remaining, |remaining, earlier| beyond(&remaining, &earlier.tests(&row))),
            );
        }
        let mut listed = Vec::new();
        let mut summands = Vec::new();
        let size = self.algebra.var("n", None);
        if !sparse.is_empty() {
            let outside = Cond::or(products.iter().map(|product| Cond::and(product.tests(&row)))).negated();
            listed.push((row.clone(), Cond::atom(self.relation(sparse), row.clone()).with(outside)));
        }
        for piece in pieces {
            let (sparse, products) = self.separated(&row, piece)?;
            // Several rules for one piece might overlap.
            match (&sparse[..], &products[..]) {
                (_, []) => listed.extend(sparse),
                ([], [product]) => {
                    let lost = Expr::binary(Operator::Subtract, Value::ZERO, size);
                    summands
                        .extend([self.span(product, params), (self.size_of(product.exceptions, params, size), lost)]);
                }
                _ => return None,
            }
        }
        if !listed.is_empty() {
            let listed = self.relation(listed);
            summands.push((self.size_of(listed, params, size), size.into()));
        }
        let weight = self.algebra.var("n", None);
        let members = summands.into_iter().zip(0..).map(|((cond, value), number)| {
            let tail = [self.algebra.universe.pool.integer(number).into(), weight.into()];
            (params.iter().map(Expr::from).chain(tail).collect(), cond.with(self.algebra.equal(weight, value)))
        });
        let members = self.relation(Some(members.collect_vec()).filter(|clauses| !clauses.is_empty())?);
        let sum = Cond::atom(self.aggregate(Reducer::Sum, members, params.len(), false), params.iter().chain([&count]));
        self.highest_view_cost(&sum).is_sparse().then_some(sum)
    }
}

/// Returns what is left of disjoint pieces where not all the tests hold, as disjoint pieces.
fn beyond(pieces: &[Cond], tests: &[Cond]) -> Vec<Cond> {
    let first_to_fail = |position: usize| Cond::and(tests[..position].to_vec()).with(tests[position].negated());
    pieces
        .iter()
        .cartesian_product(0..tests.len())
        .map(|(piece, position)| piece.with(first_to_fail(position)))
        .collect()
}
