//! Finds the joins in a rule's body that pair many rows with many others.
//!
//! A variable *fans out* if two atoms can each have many rows for one value of it. Without those variables the atoms
//! fall into groups, and each group is one side of such a join.

use itertools::Itertools;

use certes_rules::cond::Cond;
use certes_rules::{Atom, Expr, Literal, Var, solve};

use super::link::Link;
use crate::lower::Lowering;
use crate::lower::factors::conjunction;

/// One side of a join. Given the keys, both it and the rest of the body can have many rows.
pub struct Side {
    /// The variables that it shares with the other atoms.
    pub keys: Vec<Var>,
    pub private: Vec<Var>,
    /// The literals over its keys and its private variables.
    pub inside: Vec<Literal>,
    /// The literals without a private variable.
    pub outside: Vec<Literal>,
    /// The literals that are neither.
    pub across: Vec<Literal>,
}

impl Side {
    /// Returns the variables of `literals` that are shown, that are keys, or that the literals across read.
    pub fn columns(&self, literals: &[Literal], shown: &[Var]) -> Vec<Var> {
        let is_needed = |var: &Var| {
            shown.contains(var) || self.keys.contains(var) || self.across.iter().any(|link| link.vars().contains(var))
        };
        literals.iter().flat_map(Literal::vars).unique().filter(is_needed).collect()
    }
}

impl Lowering {
    pub(super) fn sides(&self, literals: &[Literal]) -> Vec<Side> {
        let atoms = Vec::from_iter(literals.iter().filter_map(Literal::source));
        let has_many = |atom: &Atom, var: Var| {
            let keys = atom.args.len() - usize::from(self.program[atom.relation].functional);
            atom.args.contains(&var.into()) && Expr::vars_of(&atom.args[..keys]).iter().any(|&other| other != var)
        };
        // The number of a gap's row stands for that one row.
        let fans_out = |var: Var| {
            var.sort.is_none_or(|sort| !self.gaps.contains(&sort))
                && atoms.iter().filter(|atom| has_many(atom, var)).count() > 1
        };
        let mut groups = Vec::<Vec<&Atom>>::new();
        for &atom in &atoms {
            let joining = Vec::from_iter(Expr::vars_of(&atom.args).into_iter().filter(|&var| !fans_out(var)));
            let joins = |other: &&Atom| joining.iter().any(|var| other.args.contains(&var.into()));
            let merged = groups.extract_if(.., |group| group.iter().any(joins)).flatten().chain([atom]).collect();
            groups.push(merged);
        }
        groups.iter().filter_map(|group| self.side(group, literals)).collect()
    }

    fn side(&self, group: &[&Atom], literals: &[Literal]) -> Option<Side> {
        let others = literals.iter().filter_map(Literal::source).filter(|atom| !group.contains(atom));
        let joined = Expr::vars_of(others.flat_map(|atom| &atom.args));
        let mut vars = Expr::vars_of(group.iter().flat_map(|atom| &atom.args));
        let computed = |vars: &[Var]| {
            let mut candidates =
                literals.iter().flat_map(|literal| literal.vars().into_iter().map(move |var| (literal, var)));
            candidates.find_map(|(literal, var)| {
                let is_new = !vars.contains(&var) && !joined.contains(&var);
                solve(literal, var, &|other| vars.contains(&other)).filter(|_| is_new).map(|_| var)
            })
        };
        while let Some(var) = computed(&vars) {
            vars.push(var);
        }
        let (keys, private): (Vec<Var>, Vec<Var>) = vars.iter().partition(|var| joined.contains(var));
        let (touching, outside): (Vec<_>, Vec<_>) =
            literals.iter().cloned().partition(|literal| literal.vars().iter().any(|var| private.contains(var)));
        let (inside, across): (Vec<_>, Vec<_>) =
            touching.into_iter().partition(|literal| literal.vars().iter().all(|var| vars.contains(var)));
        let rest = literals.iter().flat_map(Literal::vars).filter(|var| !private.contains(var)).collect_vec();
        let is_joined =
            |literal: &Literal| literal.vars().into_iter().any(|var| solve(literal, var, &|v| v != var).is_some());
        let has_many = !self.estimate(&inside).determines(&keys, &private)
            && !self.estimate(&outside).determines(&keys, &rest)
            && !across.iter().any(is_joined);
        has_many.then_some(Side { keys, private, inside, outside, across })
    }

    /// Returns the body with one side as a view, if that has fewer rows than the join would read: it drops variables, or
    /// it has a negated atom and an inequality across. The planner's joins are linear, and would do both too late.
    pub(super) fn before_the_join(&mut self, shown: &[Var], side: &Side) -> Option<Cond> {
        let Side { keys, private, inside, outside, across } = side;
        let columns = side.columns(inside, shown);
        let atoms = Vec::from_iter(inside.iter().filter_map(Literal::source));
        let determines = |given: &[Var]| self.estimate(inside).determines(given, private);
        let is_linear = atoms.iter().any(|atom| determines(&Expr::vars_of(&atom.args)));
        let projects =
            atoms.len() > 1 && (is_linear || self.has_gap(&conjunction(inside.clone()))) && !determines(&columns);
        let filters = inside.iter().any(|literal| !literal.holds && literal.atom().is_some())
            && across.iter().any(|literal| Link::of(literal, &|var| private.contains(&var)).is_some());
        if keys.is_empty() || !(projects || filters) {
            return None;
        }
        let (cost, view) = self.view(&columns, &conjunction(inside.clone()));
        cost.is_sparse().then(|| view.with(conjunction([&outside[..], across].concat())))
    }
}
