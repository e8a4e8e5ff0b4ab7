//! Nodes as text for people to read.

use certes_rules::cond::CondPrinter;
use certes_rules::{Builtin, Program, Var};

use super::{Enf, Lit, Members, Node, Quantity};
use crate::predicates::Predicates;

/// Prints nodes with the names of their predicates and relations.
pub struct EnfPrinter<'a> {
    pub enf: &'a Enf,
    pub predicates: &'a Predicates,
    pub program: &'a Program,
}

impl EnfPrinter<'_> {
    /// Prints a literal as a sentence.
    pub fn root(&self, lit: Lit) -> String {
        let printer = CondPrinter::new(self.program, self.printed_vars(lit));
        format!("{}.", self.lit_text(&printer, lit))
    }

    /// Prints the equivalence that defines a node.
    pub fn equivalence(&self, lit: Lit) -> String {
        let printer = CondPrinter::new(self.program, self.printed_vars(lit));
        format!("{} <=> {}.", self.lit_text(&printer, lit), self.node_text(&printer, lit))
    }

    /// Returns the variables that the text of a node mentions.
    pub fn printed_vars(&self, lit: Lit) -> Vec<Var> {
        let node = &self.enf[lit.node];
        let mut vars = self.enf.params(lit).to_vec();
        match node {
            Node::Known(cond) => vars.extend(cond.all_vars()),
            Node::Forall(bound, _) => vars.extend(bound),
            Node::Bind(var, source, _) => {
                vars.push(*var);
                vars.extend(self.enf.algebra.holds(*var, source.clone()).all_vars());
            }
            Node::AggregateValue(var, ..) | Node::Case(super::Case { var, .. }) => vars.push(*var),
            _ => {}
        }
        for (child, _) in node.children() {
            let is_inlined = matches!(self.enf[child.node], Node::Known(_));
            vars.extend(if is_inlined { self.printed_vars(child) } else { self.enf.params(child).to_vec() });
        }
        vars
    }

    /// Returns the name of a node that is neither known nor an atom.
    pub fn node_name(lit: Lit) -> String {
        format!("A{}", lit.node.0)
    }

    pub fn lit_text(&self, printer: &CondPrinter<'_>, lit: Lit) -> String {
        let text = match &self.enf[lit.node] {
            Node::Known(cond) => return printer.part(&cond.clone().signed(lit.holds)),
            Node::Atom(id, row) => printer.rules.applied(&self.predicates[*id].name, row),
            _ => printer
                .rules
                .applied(&Self::node_name(lit), &Vec::from_iter(self.enf.params(lit).iter().map(Into::into))),
        };
        if lit.holds { text } else { format!("~{text}") }
    }

    /// Prints what a node is equivalent to.
    fn node_text(&self, printer: &CondPrinter<'_>, lit: Lit) -> String {
        let text = |lit: &Lit| self.lit_text(printer, *lit);
        let joined = |parts: &[Lit], by: &str| parts.iter().map(text).collect::<Vec<_>>().join(by);
        let value = |var: &Var, term: String, body: &Lit| {
            format!("let {} = {term} in {}", printer.rules.vars(&[*var]), text(body))
        };
        match &self.enf[lit.node] {
            Node::Known(_) | Node::Atom(..) => text(&lit),
            Node::And(parts) => joined(parts, " & "),
            Node::Same(ways) => joined(ways, ", and also "),
            Node::Either(cond, cases) => format!("if {} then {}", printer.cond(cond), joined(cases, " else ")),
            Node::Equivalent(sides) => format!("({})", joined(sides, " <=> ")),
            Node::Forall(vars, body) => format!("!{}: {}", printer.rules.vars(vars), text(body)),
            Node::Bind(var, source, [body, otherwise]) => {
                let otherwise =
                    Some(otherwise).filter(|lit| !self.enf.as_known(**lit).is_some_and(|cond| cond.is_false()));
                value(var, printer.source(source), body)
                    + &otherwise.map(|lit| format!(" else {}", text(lit))).unwrap_or_default()
            }
            Node::Case(case) => value(&case.var, self.quantity_text(printer, &(&case.application).into()), &case.body),
            Node::AggregateValue(var, quantity, body) => value(var, self.quantity_text(printer, quantity), body),
            Node::Compare(inequality) => {
                let [left, right] = inequality.sides.each_ref().map(|side| self.quantity_text(printer, side));
                format!("{left} {} {right}", if inequality.strict { "<" } else { "=<" })
            }
        }
    }

    fn quantity_text(&self, printer: &CondPrinter<'_>, quantity: &Quantity) -> String {
        let operands: Vec<String> =
            quantity.operands().iter().map(|operand| self.quantity_text(printer, operand)).collect();
        let set = |Members { vars, condition, weight }: &Members| {
            let vars = printer.rules.vars(vars);
            let condition = self.lit_text(printer, *condition);
            format!("{{{vars}: {condition}: {}}}", self.quantity_text(printer, weight))
        };
        let name = match quantity {
            Quantity::Known(expr) => return printer.rules.expr(expr),
            Quantity::Call(Builtin::Operator(operator), _) => {
                return format!("({})", operands.join(&format!(" {} ", operator.symbol())));
            }
            Quantity::Apply(id, _) => &self.predicates[*id].name,
            Quantity::Call(..) => "abs",
            Quantity::Within(sort, _) => &self.enf.algebra.universe[*sort].name,
            Quantity::Aggregate(aggregator, _) => aggregator.keyword(),
            Quantity::Choice(_) => "the",
        };
        let operands = if operands.is_empty() { String::new() } else { format!("({})", operands.join(", ")) };
        format!("{name}{operands}{}", quantity.members().iter().map(set).collect::<String>())
    }
}
