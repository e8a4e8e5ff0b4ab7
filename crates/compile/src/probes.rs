//! The inputs through which a prober makes assumptions, and the outputs that show what is still undecided.

use std::sync::Arc;

use certes_base::Diagnostic;
use certes_base::value::{Direction, Table};
use certes_rules::cond::Cond;
use certes_rules::{Expr, RelationId, SortId, Var};

use crate::components::Component;
use crate::conflicts::Subject;
use crate::context::Context;
use crate::input_relations::{InputRelations, InputSource};
use crate::limit::Limit;
use crate::lower::Lowering;
use crate::predicates::{Fact, Predicates, State, row_of, split_row};

/// The relations of one open predicate.
pub enum Probed {
    Rows {
        /// The inputs with the rows that are taken to be false, and true.
        assumed: [RelationId; 2],
        undecided: RelationId,
        /// The rows that have been derived to be true. Any other row that is no longer undecided is false.
        derived: RelationId,
    },
    /// A function into a large range. The pairs are indexed by [`Direction`].
    Values {
        range: SortId,
        /// The inputs with values that it is taken not to pass.
        limits: [RelationId; 2],
        /// The input with values that it is taken not to have.
        excluded: RelationId,
        ends: [RelationId; 2],
    },
}

impl Probed {
    pub fn outputs(&self) -> [RelationId; 2] {
        match *self {
            Probed::Rows { undecided, derived, .. } => [undecided, derived],
            Probed::Values { ends, .. } => ends,
        }
    }
}

/// Adds the relations for probing, if the rules are for that. A predicate with too many undecided rows to list gets none.
pub fn add_probes(
    context: &Context<'_>,
    predicates: &Predicates,
    views: &[Component<'_>],
    facts: &mut Vec<Fact>,
    inputs: &mut InputRelations,
    lower: &mut Lowering,
) -> Result<Vec<Probed>, Diagnostic> {
    let mut probed = Vec::new();
    for id in predicates.ids().filter(|_| context.tabulated.variant.is_probed) {
        let predicate = &predicates[id];
        let is_auxiliary = match predicate.subject {
            Subject::Row(symbol) => context.tabulated.gates == Some(symbol) || predicates.of(symbol) != id,
            subject => subject == Subject::Sentence,
        };
        if is_auxiliary || views.iter().any(|view| view.predicates().contains(&id)) {
            continue;
        }
        lower.origin = predicate.span;
        let row = predicate.row();
        let mut input = |suffix: &str, columns: &[Var], lower: &mut Lowering| {
            let (name, rows) = (format!("{}<{suffix}>.assumed", predicate.name), Arc::new(Table::new(columns.len())));
            inputs.add(lower, InputSource::Assumed, name, columns.iter().map(|var| var.sort).collect(), rows)
        };
        match (&predicate.state, predicate.function) {
            (State::Open(open), _) if open.is_derivable == [true; 2] => {
                let undecided = Cond::or([false, true].map(|holds| predicates.certain_row(id, holds, &row))).negated();
                let is_listable = predicate.function.is_none_or(|function| function.enumerable);
                if is_listable && lower.cost(&predicate.params, &undecided).is_affordable() {
                    let assumed = ["cf", "ct"].map(|suffix| input(suffix, &predicate.params, lower));
                    let assume = |holds| Fact {
                        predicate: id,
                        holds,
                        cond: Cond::atom(assumed[usize::from(holds)], row.clone()),
                    };
                    facts.extend([false, true].map(assume));
                    let undecided =
                        lower.output(format!("{}<undecided>", predicate.name), &predicate.params, undecided)?;
                    probed.push(Probed::Rows { assumed, undecided, derived: open.stored[1] });
                }
            }
            (State::Ranged(ranged), Some(function)) => {
                let value = context.algebra.var("v", None);
                let keys = split_row(&predicate.params).0;
                let (args, columns) = (row_of(&[], keys), [keys, &[value]].concat());
                let [low, high, excluded] =
                    ["at_least", "at_most", "hole"].map(|suffix| input(suffix, &columns, lower));
                for (direction, limits) in Direction::BOTH.into_iter().zip([low, high]) {
                    let limit = Limit { direction, value: Expr::from(value), strict: false };
                    predicates.limit(lower, id, &args, limit, Cond::atom(limits, &columns))?;
                }
                lower.derive(ranged.holes, &row_of(&args, [value, value]), Cond::atom(excluded, &columns))?;
                probed.push(Probed::Values { range: function.range, limits: [low, high], excluded, ends: ranged.ends });
            }
            _ => {}
        }
    }
    Ok(probed)
}
