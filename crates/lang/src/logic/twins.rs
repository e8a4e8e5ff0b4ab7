//! Symbols that hold the part of another symbol that is known, so that a formula can ask whether a value is.

use super::{Interpretation, Problem, SymbolId};

/// Which rows of its original a twin has. As a function it is partial.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Knowledge {
    /// The rows that a closed symbol lists without a missing value.
    Listed,
    /// The rows that propagation finds certainly true. Only a query may read such a twin.
    Settled,
}

#[derive(Clone, Copy, Debug)]
pub struct Twin {
    pub symbol: SymbolId,
    pub of: SymbolId,
    pub knowledge: Knowledge,
}

impl Problem {
    /// Returns a closed symbol's twin, which it adds if need be. A twin follows the edits to its original.
    pub fn twin(&mut self, of: SymbolId, knowledge: Knowledge) -> SymbolId {
        if let Some(&twin) = self.vocabulary.twins.iter().find(|twin| (twin.of, twin.knowledge) == (of, knowledge)) {
            if !self.vocabulary.in_use.contains(&twin.symbol) {
                std::sync::Arc::make_mut(&mut self.vocabulary).in_use.push(twin.symbol);
            }
            return twin.symbol;
        }
        let mut declared = self.vocabulary[of].clone();
        let (suffix, rows) = match knowledge {
            Knowledge::Listed => ("#listed", self.structure.symbols[of.index()].clone()),
            Knowledge::Settled => ("#settled", Interpretation::unknown(declared.width())),
        };
        declared.name += suffix;
        declared.label += suffix;
        declared.output.iter_mut().for_each(|output| output.partial = true);
        let symbol = self.introduce(declared, rows);
        std::sync::Arc::make_mut(&mut self.vocabulary).twins.push(Twin { symbol, of, knowledge });
        symbol
    }
}
