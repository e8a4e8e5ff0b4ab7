//! Tseitin's transformation of ground sentences that have too many shapes to share their rules.
//!
//! Each subformula is a row of one new predicate, a gate, which is equivalent to it. Clauses propagate a gate just as
//! the connective would be propagated, and atoms and comparisons come in few shapes. The clauses are linear in the size
//! of the sentences.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use certes_base::Span;
use certes_base::value::Value;
use certes_lang::logic::{Formula, Interpretation, Part, Sentence, SymbolId, Term};

use super::Tabulated;
use super::alike::shape;

/// A gate by its element, and the truth that it has here.
type GateLiteral = (Value, bool);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Gate {
    Leaf(Formula),
    Any(Vec<GateLiteral>),
    Same([GateLiteral; 2]),
}

struct Circuit<'a> {
    tabulated: &'a mut Tabulated,
    predicate: SymbolId,
    gates: HashMap<Gate, Value>,
    sentences: Vec<Sentence>,
}

/// Returns whether a formula is a connective without variables. Without variables, a subformula can be read in both
/// directions whatever its types are.
fn is_ground_connective(formula: &Formula) -> bool {
    let mut is_ground = match formula {
        Formula::Not(inner) => return is_ground_connective(inner),
        Formula::And(_) | Formula::Or(_) | Formula::Equivalent(_) => true,
        _ => return false,
    };
    formula.visit(&mut |part| match part {
        Part::Formula(Formula::Forall(..) | Formula::Exists(..)) | Part::Term(Term::Variable(_)) => is_ground = false,
        Part::Term(Term::Aggregate(aggregate)) => {
            is_ground &= aggregate.parts.iter().all(|part| part.variables.is_empty())
        }
        _ => {}
    });
    is_ground
}

fn not((gate, holds): GateLiteral) -> GateLiteral {
    (gate, !holds)
}

impl Tabulated {
    /// Replaces the ground sentences by clauses over gates, if they have too many shapes. A gate's element is the
    /// number of the first sentence that has it, so a conflict there names that sentence.
    pub(super) fn tabulate_connectives(&mut self, sentences: Vec<Sentence>) -> Vec<Sentence> {
        let mut shapes = HashSet::new();
        let mut formulas =
            sentences.iter().map(|sentence| &sentence.formula).filter(|sentence| is_ground_connective(sentence));
        if !formulas.any(|formula| shapes.insert(shape(formula).0) && shapes.len() > self.problem.tuning.many_shapes) {
            return sentences;
        }
        let (ground, others): (Vec<_>, _) =
            sentences.into_iter().partition(|sentence| is_ground_connective(&sentence.formula));
        let predicate = self.add_symbol("#gate", Vec::new(), Interpretation::unknown(1));
        let mut circuit = Circuit { tabulated: self, predicate, gates: HashMap::new(), sentences: others };
        ground.into_iter().for_each(|Sentence { formula, span }| circuit.assert(Arc::unwrap_or_clone(formula), span));
        let Circuit { gates, sentences, .. } = circuit;
        let ty = self.add_type("#gate", gates.into_values());
        self.declaration(predicate).args.push(ty);
        self.gates = Some(predicate);
        self.tabulate_clauses(sentences)
    }
}

impl Circuit<'_> {
    fn assert(&mut self, formula: Formula, span: Span) {
        match formula {
            Formula::And(parts) => parts.into_iter().for_each(|part| self.assert(part, span)),
            Formula::Or(parts) if !parts.is_empty() => {
                let gate_literals = self.gate_literals(parts, true, span);
                self.clause(&gate_literals, span);
            }
            formula => {
                let gate_literal = self.gate_literal(formula, span);
                self.clause(&[gate_literal], span);
            }
        }
    }

    /// Returns the distinct disjuncts of the parts, or of their negations.
    fn gate_literals(&mut self, parts: Vec<Formula>, holds: bool, span: Span) -> Vec<GateLiteral> {
        let gate_literals = parts.into_iter().flat_map(|part| match (part, holds) {
            (Formula::Or(nested), true) | (Formula::And(nested), false) => self.gate_literals(nested, holds, span),
            (Formula::Not(inner), _) => self.gate_literals(vec![*inner], !holds, span),
            (part, _) => vec![self.gate_literal(part.signed(holds), span)],
        });
        gate_literals.unique().collect()
    }

    fn gate_literal(&mut self, formula: Formula, span: Span) -> GateLiteral {
        let (gate, holds) = match formula {
            Formula::Not(inner) => return not(self.gate_literal(*inner, span)),
            Formula::Or(parts) => (Gate::Any(self.gate_literals(parts, true, span)), true),
            Formula::And(parts) => (Gate::Any(self.gate_literals(parts, false, span)), false),
            Formula::Equivalent(sides) => (Gate::Same(sides.map(|side| self.gate_literal(side, span))), true),
            leaf => (Gate::Leaf(leaf), true),
        };
        if let Gate::Any(parts) = &gate
            && let [only] = parts[..]
        {
            return if holds { only } else { not(only) };
        } else if let Some(&known) = self.gates.get(&gate) {
            return (known, holds);
        }
        let output = (self.tabulated.number(span), true);
        self.define(output, &gate, span);
        self.gates.insert(gate, output.0);
        (output.0, holds)
    }

    fn define(&mut self, output: GateLiteral, gate: &Gate, span: Span) {
        match gate {
            Gate::Leaf(leaf) => {
                let formula = Formula::Equivalent(Box::new([self.literal(output), leaf.clone()]));
                self.sentences.push(Sentence { formula: formula.into(), span });
            }
            Gate::Any(parts) => {
                self.clause(&[&[not(output)], &parts[..]].concat(), span);
                parts.iter().for_each(|&part| self.clause(&[output, not(part)], span));
            }
            &Gate::Same([a, b]) => {
                let clauses =
                    [[output, a, b], [output, not(a), not(b)], [not(output), a, not(b)], [not(output), not(a), b]];
                clauses.iter().for_each(|clause| self.clause(clause, span));
            }
        }
    }

    fn clause(&mut self, gate_literals: &[GateLiteral], span: Span) {
        let formula = Formula::Or(gate_literals.iter().map(|&gate_literal| self.literal(gate_literal)).collect());
        self.sentences.push(Sentence { formula: formula.into(), span });
    }

    fn literal(&self, (gate, holds): GateLiteral) -> Formula {
        Formula::Atom(self.predicate, vec![Term::Element(gate)]).signed(holds)
    }
}
