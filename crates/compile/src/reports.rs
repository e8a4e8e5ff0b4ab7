//! The outputs that give each symbol's value. Of its three truths, the one with a bound is left unlisted.

use certes_base::Diagnostic;
use certes_base::value::Direction;
use certes_lang::logic::{Interpretation, SymbolId, Truth};
use certes_rules::cond::Cond;
use certes_rules::{Extent, Kind, RelationId, SortId};

use crate::conflicts::Subject;
use crate::context::Context;
use crate::enf::{Application, Enf};
use crate::inf::{Reading, Unfolder};
use crate::lower::{Lowering, Product};
use crate::predicates::{PredicateId, Predicates, State, row_of, split_row};
use crate::tabulate::Stored;

/// The outputs that hold one symbol's value.
pub enum Report {
    /// The rows of the products are unknown. Every other row that no relation holds has the truth `rest`.
    Rows { listed: Vec<(Truth, RelationId)>, products: Vec<Product>, rest: Truth },
    /// A function into a large range: its least and greatest value, its holes, and where it certainly has a value
    /// if it is partial. If it `is_free`, each value that is not known can be any element.
    Values { range: SortId, ends: [RelationId; 2], holes: RelationId, defined: Option<RelationId>, is_free: bool },
}

impl Report {
    fn rows(listed: Vec<(Truth, RelationId)>, rest: Truth) -> Report {
        Report::Rows { listed, products: Vec::new(), rest }
    }

    pub fn relations(&self) -> Vec<RelationId> {
        match self {
            Report::Rows { listed, products, .. } => listed
                .iter()
                .map(|(_, relation)| *relation)
                .chain(products.iter().flat_map(Product::relations))
                .collect(),
            Report::Values { ends, holes, defined, .. } => ends.iter().chain([holes]).chain(defined).copied().collect(),
        }
    }
}

fn truth(holds: bool) -> Truth {
    if holds { Truth::True } else { Truth::False }
}

/// Adds the outputs for each symbol that is not closed.
pub fn report_symbols(
    context: &Context<'_>,
    predicates: &Predicates,
    enf: &mut Enf,
    lower: &mut Lowering,
) -> Result<Vec<(SymbolId, Report)>, Diagnostic> {
    let vocabulary = &context.problem.vocabulary;
    let structure = &context.problem.structure;
    let is_given = |symbol: SymbolId| {
        matches!(structure.symbols[symbol.index()], Interpretation::Closed(_))
            && context.tabulated.stored.get(&symbol).is_none_or(|stored| stored.of != symbol)
    };
    let is_hidden = |symbol: &SymbolId| {
        context.tabulated.gates == Some(*symbol)
            || vocabulary.original(*symbol) != *symbol
            || context.tabulated.dependencies.contains_key(symbol)
            || matches!(predicates[predicates.of(*symbol)].subject, Subject::Missing(_))
    };
    let open: Vec<&SymbolId> =
        vocabulary.in_use.iter().filter(|symbol| !is_given(**symbol) && !is_hidden(symbol)).collect();
    let unfolder = Unfolder::new(context, predicates, enf, lower, Reading::Full);
    let mut reporter = Reporter { context, predicates, unfolder };
    open.into_iter().map(|&symbol| Ok((symbol, reporter.report(predicates.of(symbol))?))).collect()
}

struct Reporter<'a> {
    context: &'a Context<'a>,
    predicates: &'a Predicates,
    unfolder: Unfolder<'a>,
}

impl Reporter<'_> {
    fn report(&mut self, id: PredicateId) -> Result<Report, Diagnostic> {
        let predicate = &self.predicates[id];
        let name = predicate.name.clone();
        let params = predicate.params.clone();
        let row = predicate.row();
        self.unfolder.lower.origin = predicate.span;
        let is_decimal =
            predicate.function.is_some_and(|function| self.context.algebra.universe[function.range].is_decimal());
        match (predicate.state.clone(), predicate.function) {
            (State::Known(Cond::Literal(ref literal)), _) if let Some(atom) = literal.atom() => {
                Ok(Report::rows(vec![(truth(literal.holds), atom.relation)], truth(!literal.holds)))
            }
            // No run holds the decimals that are left. A query gives their ends.
            (State::Ranged(ranged), Some(_)) if is_decimal => {
                let is_hole = Cond::atom(ranged.holes, row_of(&row, row.last().cloned()));
                let listed =
                    [(true, self.predicates.certain_row(id, true, &row)), (false, is_hole)].map(|(holds, cond)| {
                        Ok((truth(holds), self.unfolder.lower.output(format!("{name}<{holds}>"), &params, cond)?))
                    });
                Ok(Report::rows(listed.into_iter().collect::<Result<_, Diagnostic>>()?, Truth::Unknown))
            }
            (State::Ranged(ranged), Some(function)) => {
                let certain = self.predicates.certainly_defined(id, true, split_row(&row).0);
                let defined = function
                    .defined
                    .map(|_| self.unfolder.lower.output(format!("{name}.defined"), split_row(&params).0, certain));
                Ok(Report::Values {
                    range: function.range,
                    ends: ranged.ends,
                    holes: ranged.holes,
                    defined: defined.transpose()?,
                    is_free: false,
                })
            }
            (State::Gapped { stored, .. }, Some(function)) if self.has_ends(stored, function.range) => {
                self.gapped_values(id, function.range)
            }
            (State::Gapped { .. }, _) => {
                let lit = self.unfolder.normaliser().atom(id, row);
                let is_true = self.unfolder.certain(lit);
                let is_possible = self.unfolder.possible(lit);
                let unknown = is_possible.with(is_true.negated());
                let true_rows = self.unfolder.lower.output(format!("{name}<true>"), &params, is_true)?;
                if is_decimal || !self.unfolder.lower.cost(&params, &unknown).is_finite() {
                    return Ok(Report::rows(vec![(Truth::True, true_rows)], Truth::Unknown));
                }
                self.with_unknown(id, true, true_rows, unknown)
            }
            (State::Open(open), _) if open.is_derivable == [false; 2] => self.view_rows(id, open.bounds),
            (State::Open(open), _) => {
                let certain = [false, true].map(|holds| self.predicates.certain_row(id, holds, &row));
                let unknown = certain[0].negated().with(certain[1].negated());
                let has_bound = |holds: bool| !open.bounds[usize::from(holds)].is_false();
                let bounded = [false, true].into_iter().find(|&rest| {
                    let listed = &certain[usize::from(!rest)];
                    has_bound(rest) && (!has_bound(!rest) || self.unfolder.lower.cost(&params, listed).is_finite())
                });
                match bounded.filter(|_| self.unfolder.lower.cost(&params, &unknown).is_finite()) {
                    // The stored rows of a truth leave out those of its bound.
                    Some(rest) if has_bound(!rest) => {
                        let listed = certain[usize::from(!rest)].clone();
                        let rows = self.unfolder.lower.output(format!("{name}<{}>", !rest), &params, listed)?;
                        self.with_unknown(id, !rest, rows, unknown)
                    }
                    Some(rest) => self.with_unknown(id, !rest, open.stored[usize::from(!rest)], unknown),
                    None => {
                        let listed = [true, false].map(|holds| (truth(holds), open.stored[usize::from(holds)]));
                        Ok(Report::rows(listed.to_vec(), Truth::Unknown))
                    }
                }
            }
            _ => unreachable!("every symbol that is not closed is computed into a relation, or open"),
        }
    }

    /// Reports a view, which has only the conditions for its false and its true rows. The rows that are few are listed.
    fn view_rows(&mut self, id: PredicateId, conds: [Cond; 2]) -> Result<Report, Diagnostic> {
        let name = self.predicates[id].name.clone();
        let params = self.predicates[id].params.clone();
        let [if_false, if_true] = conds.each_ref().map(|cond| self.unfolder.lower.cost(&params, cond));
        let mut rows = |holds: bool| {
            self.unfolder.lower.output(format!("{name}<{holds}>"), &params, conds[usize::from(holds)].clone())
        };
        if if_false.is_sparse() && if_true.is_sparse() {
            return Ok(Report::rows(vec![(Truth::True, rows(true)?), (Truth::False, rows(false)?)], Truth::Unknown));
        }
        let holds = !if_false.beats(if_true);
        let rows = rows(holds)?;
        self.with_unknown(id, holds, rows, Cond::or(conds).negated())
    }

    /// Lists the rows of one truth, which a relation holds, and the unknown ones.
    fn with_unknown(
        &mut self,
        id: PredicateId,
        holds: bool,
        rows: RelationId,
        unknown: Cond,
    ) -> Result<Report, Diagnostic> {
        let predicate = &self.predicates[id];
        let name = format!("{}<u>", self.predicates[id].name);
        let relation = self.unfolder.lower.declare(name.clone(), predicate.columns(), Kind::View);
        let products = match predicate.subject {
            Subject::Row(symbol) if self.context.tabulated.members.contains_key(&symbol) => {
                self.unfolder.lower.derive(relation, &predicate.row(), unknown).map(|()| Vec::new())
            }
            _ => self.unfolder.lower.derive_factored(relation, &predicate.row(), unknown),
        };
        let products = products?;
        for (product, number) in products.iter().zip(1..) {
            let factors = product.factors.iter().zip(1..).map(|((_, factor), n)| (*factor, format!("factor{n}")));
            for (part, role) in factors.chain([(product.exceptions, "except".to_owned())]) {
                let part_name = &mut self.unfolder.lower.program.relations[part.index()].name;
                if part_name.is_empty() {
                    *part_name = format!("{name}.product{number}.{role}");
                }
            }
        }
        Ok(Report::Rows {
            listed: vec![(truth(holds), rows), (Truth::Unknown, relation)],
            products,
            rest: truth(!holds),
        })
    }

    /// Returns whether the candidates for a function's missing values are too many to list, and are all between two
    /// ends.
    fn has_ends(&self, stored: Stored, range: SortId) -> bool {
        let mut values = self.context.tabulated.gaps_of(stored).flat_map(|gap| gap.values.iter().flatten());
        let is_free = values.all(|value| matches!(self.predicates[self.predicates.of(*value)].state, State::Free(_)));
        let sort = &self.context.algebra.universe[range];
        self.context.shape.is_large(range)
            && (sort.span().is_some() || (is_free && matches!(sort.extent, Extent::Listed(_) | Extent::Stored(_))))
    }

    /// Reports the ends of a function with missing values. A listed value is both ends, and a missing one has the ends
    /// of its unknown. Those are infinite if nothing narrows a range that changes.
    fn gapped_values(&mut self, id: PredicateId, range: SortId) -> Result<Report, Diagnostic> {
        let name = self.predicates[id].name.clone();
        let args = split_row(&self.predicates[id].params).0.to_vec();
        let branches =
            self.unfolder.normaliser().branches(&(&Application { function: id, args: row_of(&[], &args) }).into());
        let parts = branches.and_then(|branches| {
            Some((branches.id, branches.missing.as_application()?, branches.listed.as_application()?))
        });
        let Some(((number, source), missing, listed)) = parts else {
            unreachable!("a function with missing values has a gap")
        };
        let in_gap = self.context.algebra.holds(number, source);
        let ranged = self.predicates[missing.function].ranged();
        let [from, to] = ["from", "to"].map(|name| self.context.algebra.var(name, None));
        let [least, most] = [Direction::Down, Direction::Up].map(|direction| {
            let universe = &self.context.algebra.universe;
            let end = universe.end(range, direction).filter(|_| !universe.is_changing(range));
            let end = end.unwrap_or(direction.infinity());
            let unknown = ranged.map_or(self.context.algebra.equal(from, end), |ranged| {
                Cond::atom(ranged.ends[direction as usize], [number, from])
            });
            let cond = Cond::or([
                self.predicates.certain_row(listed.function, true, &row_of(&listed.args, [from])),
                in_gap.with(unknown),
            ]);
            self.unfolder.lower.output(
                format!("{name}<{}>", ["min", "max"][direction as usize]),
                &[&args[..], &[from]].concat(),
                cond,
            )
        });
        let holes = ranged.map_or(Cond::FALSE, |ranged| in_gap.with(Cond::atom(ranged.holes, [number, from, to])));
        let holes = self.unfolder.lower.output(format!("{name}<hole>"), &[&args[..], &[from, to]].concat(), holes)?;
        Ok(Report::Values { range, ends: [least?, most?], holes, defined: None, is_free: ranged.is_none() })
    }
}
