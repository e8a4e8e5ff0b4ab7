//! Conditions as text for people to read, in the notation of the language.

use crate::{Expr, Printer, Program, Var};

use super::{Cond, Source};

impl Cond {
    /// Returns the free variables, and then the bound ones.
    pub fn all_vars(&self) -> Vec<Var> {
        let mut vars = self.free();
        gather_bound(self, &mut vars);
        vars
    }
}

fn gather_bound(cond: &Cond, found: &mut Vec<Var>) {
    match cond {
        Cond::Literal(_) => {}
        Cond::And(parts) | Cond::Or(parts) => parts.iter().for_each(|part| gather_bound(part, found)),
        Cond::Exists(vars, body) | Cond::Forall(vars, body) | Cond::AllButOne(vars, body) => {
            found.extend(vars);
            gather_bound(body, found);
        }
        Cond::Let(binding) => {
            found.push(binding.var);
            if let Source::Reduction(reduction) = &binding.source {
                for part in &reduction.parts {
                    found.extend(&part.vars);
                    gather_bound(&part.cond, found);
                }
            }
            gather_bound(&binding.body, found);
            gather_bound(&binding.otherwise, found);
        }
    }
}

pub struct CondPrinter<'a> {
    program: &'a Program,
    pub rules: Printer<'a>,
}

impl<'a> CondPrinter<'a> {
    pub fn new(program: &'a Program, vars: impl IntoIterator<Item = Var>) -> CondPrinter<'a> {
        CondPrinter { program, rules: Printer::new(program, vars) }
    }

    pub fn cond(&self, cond: &Cond) -> String {
        let joined = |parts: &[Cond], by: &str| parts.iter().map(|part| self.part(part)).collect::<Vec<_>>().join(by);
        match cond {
            _ if let Some(value) = cond.as_constant() => value.to_string(),
            Cond::Literal(literal) => self.rules.literal(literal),
            Cond::And(parts) => joined(parts, " & "),
            Cond::Or(parts) => joined(parts, " | "),
            Cond::Exists(vars, body) => format!("?{}: {}", self.rules.vars(vars), self.cond(body)),
            Cond::Forall(vars, body) => format!("!{}: {}", self.rules.vars(vars), self.cond(body)),
            Cond::AllButOne(vars, body) => format!("for all but one {}: {}", self.rules.vars(vars), self.cond(body)),
            Cond::Let(binding) => {
                let var = self.rules.vars(&[binding.var]);
                let source = self.source(&binding.source);
                let bound = format!("let {var} = {source} in {}", self.cond(&binding.body));
                if binding.otherwise.is_false() {
                    bound
                } else {
                    format!("({bound}) else {}", self.part(&binding.otherwise))
                }
            }
        }
    }

    /// Prints a condition, in brackets unless it is a literal.
    pub fn part(&self, cond: &Cond) -> String {
        if matches!(cond, Cond::Literal(_)) || cond.as_constant().is_some() {
            self.cond(cond)
        } else {
            format!("({})", self.cond(cond))
        }
    }

    pub fn source(&self, source: &Source) -> String {
        match source {
            Source::Compute(expr) => self.rules.expr(expr),
            Source::Lookup { relation, args, .. } => self.rules.applied(&self.program[*relation].name, args),
            Source::Reduction(reduction) => {
                let set = |vars: &[Var], cond, weight: &Expr| {
                    format!("{{{}: {}: {}}}", self.rules.vars(vars), self.cond(cond), self.rules.expr(weight))
                };
                let sets: String =
                    reduction.parts.iter().map(|part| set(&part.vars, &part.cond, &part.weight)).collect();
                format!("{}{sets}", reduction.reducer)
            }
        }
    }
}
