//! What a condition mentions: its free variables, its literals and its relations.

use crate::{Expr, RelationId, Var};

use super::{Cond, Source};

impl Source {
    fn visit_free(&self, bound: &mut Vec<Var>, visit: &mut impl FnMut(Var)) {
        match self {
            Source::Compute(expr) => visit_exprs([expr], bound, visit),
            Source::Lookup { args, .. } => visit_exprs(args, bound, visit),
            Source::Reduction(reduction) => {
                for part in &reduction.parts {
                    bound.extend(&part.vars);
                    part.cond.visit_free(bound, visit);
                    visit_exprs([&part.weight], bound, visit);
                    bound.truncate(bound.len() - part.vars.len());
                }
            }
        }
    }

    pub fn free(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        self.visit_free(&mut Vec::new(), &mut |var| note(&mut vars, var));
        vars
    }

    fn visit_literals(&self, visit: &mut impl FnMut(Option<RelationId>)) {
        match self {
            Source::Compute(_) => visit(None),
            Source::Lookup { relation, .. } => visit(Some(*relation)),
            Source::Reduction(reduction) => reduction.parts.iter().for_each(|part| part.cond.visit_literals(visit)),
        }
    }

    pub fn reads(&self, wanted: impl Fn(RelationId) -> bool) -> bool {
        let mut found = false;
        self.visit_literals(&mut |relation| found |= relation.is_some_and(&wanted));
        found
    }
}

fn note(vars: &mut Vec<Var>, var: Var) {
    if !vars.contains(&var) {
        vars.push(var);
    }
}

fn visit_exprs<'a>(exprs: impl IntoIterator<Item = &'a Expr>, bound: &[Var], visit: &mut impl FnMut(Var)) {
    for expr in exprs {
        expr.visit(&mut |var| {
            if !bound.contains(&var) {
                visit(var);
            }
        });
    }
}

impl Cond {
    fn visit_free(&self, bound: &mut Vec<Var>, visit: &mut impl FnMut(Var)) {
        let (vars, body) = match self {
            Cond::Literal(literal) => return visit_exprs(literal.exprs(), bound, visit),
            Cond::And(parts) | Cond::Or(parts) => return parts.iter().for_each(|part| part.visit_free(bound, visit)),
            Cond::Exists(vars, body) | Cond::Forall(vars, body) | Cond::AllButOne(vars, body) => (&vars[..], &**body),
            Cond::Let(binding) => {
                binding.source.visit_free(bound, visit);
                binding.otherwise.visit_free(bound, visit);
                (std::slice::from_ref(&binding.var), &binding.body)
            }
        };
        bound.extend(vars);
        body.visit_free(bound, visit);
        bound.truncate(bound.len() - vars.len());
    }

    /// Returns each free variable once, in the order of appearance.
    pub fn free(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        self.visit_free(&mut Vec::new(), &mut |var| note(&mut vars, var));
        vars
    }

    pub fn mentions(&self, var: Var) -> bool {
        let mut found = false;
        self.visit_free(&mut Vec::new(), &mut |other| found |= other == var);
        found
    }

    /// Calls `visit` once for each literal and lookup, with the relation that it reads.
    fn visit_literals(&self, visit: &mut impl FnMut(Option<RelationId>)) {
        match self {
            Cond::Literal(literal) => visit(literal.atom().map(|atom| atom.relation)),
            Cond::And(parts) | Cond::Or(parts) => parts.iter().for_each(|part| part.visit_literals(visit)),
            Cond::Exists(_, body) | Cond::Forall(_, body) | Cond::AllButOne(_, body) => body.visit_literals(visit),
            Cond::Let(binding) => {
                binding.source.visit_literals(visit);
                binding.body.visit_literals(visit);
                binding.otherwise.visit_literals(visit);
            }
        }
    }

    pub fn relations(&self) -> Vec<RelationId> {
        let mut relations = Vec::new();
        self.visit_literals(&mut |relation| relations.extend(relation));
        relations
    }

    /// Returns the number of its literals.
    pub fn size(&self) -> usize {
        let mut size = 0;
        self.visit_literals(&mut |_| size += 1);
        size
    }
}
