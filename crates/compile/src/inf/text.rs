//! Implications as text for people to read.

use certes_base::value::Direction;
use certes_rules::cond::{Cond, CondPrinter};

use super::{Effect, Implication, Unfolder};
use crate::enf::{EnfPrinter, Lit};

impl Unfolder<'_> {
    pub fn printer(&self) -> EnfPrinter<'_> {
        EnfPrinter { enf: self.enf, predicates: self.predicates, program: &self.lower.program }
    }

    /// Prints the implications of one node: upwards and downwards, for both truth values.
    pub fn implications_text(&mut self, lit: Lit) -> Vec<String> {
        let mut implications = Vec::new();
        for lit in [lit, !lit] {
            implications.push(Implication { cond: self.up(lit), effect: Effect::Require(lit) });
            let given = self.certain(lit);
            implications.extend(self.down(lit, &given));
        }
        implications.retain(|implication| !implication.cond.is_false());
        implications.iter().map(|implication| self.implication_text(implication)).collect()
    }

    fn implication_text(&self, Implication { cond, effect }: &Implication) -> String {
        let mentioned = if let Effect::Require(lit) = effect { self.printer().printed_vars(*lit) } else { Vec::new() };
        let printer = CondPrinter::new(&self.lower.program, cond.all_vars().into_iter().chain(mentioned));
        let effect = match effect {
            Effect::Require(lit) => self.printer().lit_text(&printer, *lit),
            Effect::Conflict => "false".to_owned(),
            Effect::Limit(application, limit) => {
                let symbol = [[">=", ">"], ["=<", "<"]][usize::from(limit.direction == Direction::Up)]
                    [usize::from(limit.strict)];
                let applied = printer.rules.applied(&self.predicates[application.function].name, &application.args);
                format!("{applied} {symbol} {}", printer.rules.expr(&limit.value))
            }
        };
        format!("{} => {effect}.", if matches!(cond, Cond::And(_)) { printer.cond(cond) } else { printer.part(cond) })
    }
}
