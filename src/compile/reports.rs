//! The outputs that give each symbol's value. Of its three truths, the one with a bound is left unlisted.

use super::Compiler;
use super::lower::Cond;
use super::predicates::{PredicateId, State, split_row};
use crate::logic::{Interpretation, SymbolId, Truth};
use crate::rules::{Kind, RelationId, SortId, Var};
use crate::syntax::Diagnostic;

pub enum Report {
    /// Every row that no relation holds has the truth `rest`.
    Rows { listed: Vec<(Truth, RelationId)>, rest: Truth },
    /// A function into a large range: its least and greatest value, its holes, and where it certainly has a value
    /// if it is partial.
    Values { range: SortId, ends: [RelationId; 2], holes: RelationId, defined: Option<RelationId> },
}

impl Report {
    pub fn relations(&self) -> Vec<RelationId> {
        match self {
            Report::Rows { listed, .. } => listed.iter().map(|(_, relation)| *relation).collect(),
            Report::Values { ends, holes, defined, .. } => ends.iter().chain([holes]).chain(defined).copied().collect(),
        }
    }
}

fn truth(holds: bool) -> Truth {
    if holds { Truth::True } else { Truth::False }
}

impl Compiler<'_> {
    pub(super) fn reports(&mut self) -> Result<Vec<(SymbolId, Report)>, Diagnostic> {
        let (vocabulary, structure) = (&self.problem.vocabulary, &self.problem.structure);
        let open = vocabulary
            .in_use
            .iter()
            .filter(|symbol| !matches!(structure.symbols[symbol.index()], Interpretation::Closed(_)));
        open.map(|&symbol| Ok((symbol, self.report(self.symbols[&symbol])?))).collect()
    }

    fn report(&mut self, id: PredicateId) -> Result<Report, Diagnostic> {
        let predicate = &self.predicates[id];
        let (name, params, row) = (predicate.name.clone(), predicate.params.clone(), predicate.row());
        self.lower.origin = predicate.span;
        match (predicate.state.clone(), predicate.function) {
            (State::Known(Cond::Literal(ref literal)), _) if let Some(atom) = literal.atom() => {
                Ok(Report::Rows { listed: vec![(truth(literal.holds), atom.relation)], rest: truth(!literal.holds) })
            }
            (State::Ranged(ranged), Some(function)) => {
                let certain = self.certainly_defined(id, true, split_row(&row).0);
                let defined =
                    function.defined.map(|_| self.output(format!("{name}.defined"), split_row(&params).0, certain));
                Ok(Report::Values {
                    range: function.range,
                    ends: ranged.ends,
                    holes: ranged.holes,
                    defined: defined.transpose()?,
                })
            }
            (State::Open(open), _) => {
                let [is_false, is_true] = [false, true].map(|holds| self.certain_row(id, holds, &row));
                let unknown = is_false.negated().with(is_true.negated());
                let bounded = [false, true].into_iter().find(|&holds| !open.bounds[usize::from(holds)].is_false());
                match bounded.filter(|_| self.lower.cost(&params, &unknown).is_finite()) {
                    Some(rest) => {
                        let unknown = self.output(format!("{name}<u>"), &params, unknown)?;
                        let listed = vec![(truth(!rest), open.stored[usize::from(!rest)]), (Truth::Unknown, unknown)];
                        Ok(Report::Rows { listed, rest: truth(rest) })
                    }
                    None => {
                        let listed = [true, false].map(|holds| (truth(holds), open.stored[usize::from(holds)]));
                        Ok(Report::Rows { listed: listed.to_vec(), rest: Truth::Unknown })
                    }
                }
            }
            _ => unreachable!("every symbol that is not closed is computed into a relation, or open"),
        }
    }

    fn output(&mut self, name: String, columns: &[Var], cond: Cond) -> Result<RelationId, Diagnostic> {
        let relation = self.lower.declare(name, columns.iter().map(|var| var.sort).collect(), Kind::View);
        let head: Vec<_> = columns.iter().map(Into::into).collect();
        self.lower.derive(relation, &head, cond).map_err(|var| self.unconfined(var))?;
        Ok(relation)
    }
}
