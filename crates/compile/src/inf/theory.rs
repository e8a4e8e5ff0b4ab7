//! The INF sentences of a whole theory.

use itertools::Itertools;

use certes_base::Diagnostic;
use certes_rules::cond::Cond;

use super::{Effect, Emit, Guards, Unfolder};
use crate::enf::{Lit, Node, Root};

impl Unfolder<'_> {
    /// Returns, for each Tseitin symbol and sign, where this reading does not make it certain already.
    pub fn guards(&mut self) -> Guards {
        let lits =
            self.enf.tseitin_symbols.keys().sorted().flat_map(|&node| [true, false].map(|holds| Lit { node, holds }));
        lits.collect_vec().into_iter().map(|lit| (lit, self.up(lit).negated())).collect()
    }

    /// Hands `emit` every INF sentence of the roots and of the Tseitin symbols, as far as this reading goes.
    pub fn emit_theory(&mut self, roots: &[Root], guards: &Guards, emit: &mut Emit<'_>) -> Result<(), Diagnostic> {
        for &Root { mut lit, span, redundant } in roots {
            self.lower.origin = span;
            let mut instance = Vec::new();
            while let (Node::Forall(vars, body), true) = (&self.enf[lit.node], lit.holds) {
                instance.extend(vars);
                lit = *body;
            }
            let mut implications = self.down(lit, &Cond::TRUE);
            implications
                .retain(|implication| !matches!(implication.effect, Effect::Require(part) if Some(part) == redundant));
            self.unfold_downwards(implications, &instance, guards, emit)?;
        }
        let mut stored: Vec<_> = self.enf.tseitin_symbols.iter().map(|(&node, &id)| (id, node)).collect();
        stored.sort_unstable();
        for ((id, node), holds) in stored.into_iter().flat_map(|pair| [(pair, true), (pair, false)]) {
            self.lower.origin = self.predicates[id].span;
            let given = self.read_row(id, holds, &self.predicates[id].row());
            let implications = self.down(Lit { node, holds }, &given);
            self.unfold_downwards(implications, &[], guards, emit)?;
        }
        Ok(())
    }
}
