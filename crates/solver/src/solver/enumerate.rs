//! Projected model enumeration without blocking clauses.
//!
//! The search visits a binary tree of projected literals depth first, and the path to the current node is assumed after
//! the caller's assumptions. The models still to come are those under the path and those under the other branch of each
//! step that has one left. Memory is that of one path, and every learnt clause follows from the constraints alone.

use crate::{Int, Lit, Real, Solver, Var, integer, real};

/// What tells two models apart.
#[derive(Clone, Debug, Default)]
pub struct Projection {
    pub vars: Vec<Var>,
    pub ints: Vec<Int>,
    pub reals: Vec<Real>,
}

#[derive(Clone)]
pub(super) struct Enumeration {
    vars: Vec<Var>,
    reals: Vec<Real>,
    /// Indexed by variable: whether the projection of a model determines its value.
    projected: Vec<bool>,
    /// Indexed by step of the path: whether its other branch is yet to be searched.
    branches: Vec<bool>,
    pub exhausted: bool,
}

impl Enumeration {
    fn projects(&self, lit: Lit) -> bool {
        self.projected.get(lit.var().index()) == Some(&true)
    }
}

impl Solver {
    /// Starts an enumeration. Until `end_enumeration`, `solve` (always with the same assumptions) gives no model that
    /// agrees on the projection with one that was excluded.
    pub fn begin_enumeration(&mut self, projection: Projection) {
        self.end_enumeration();
        let mut projected = vec![false; self.vars()];
        for &var in &projection.vars {
            self.engine.mention(var);
            projected[var.index()] = true;
        }
        self.propagators.integers.project(&projection.ints);
        self.enumeration = Some(Enumeration {
            vars: projection.vars,
            reals: projection.reals,
            projected,
            branches: Vec::new(),
            exhausted: false,
        });
    }

    pub fn end_enumeration(&mut self) {
        let given = self.given_assumptions();
        self.backtrack(given as u32);
        self.assumptions.truncate(given);
        self.propagators.integers.project(&[]);
        self.enumeration = None;
    }

    /// Excludes the last model, which this enumeration found.
    pub fn exclude_model(&mut self) {
        let Some(enumeration) = &self.enumeration else { return };
        let trail = &self.engine.trail;
        let given = self.given_assumptions();
        let reals = enumeration.reals.clone();
        let mut level = self.assumptions.len() as u32;
        if self.model.is_on(trail) {
            // Decisions on projected variables become steps where they stand, and account for all that they implied.
            while level < trail.level()
                && let decision = trail.decision(level + 1)
                && (enumeration.projects(decision) || self.propagators.integers.is_projected(decision))
            {
                level += 1;
                self.assumptions.push(decision);
            }
            self.assumptions
                .extend(trail.lits()[trail.end_of(level)..].iter().filter(|&&lit| enumeration.projects(lit)));
        } else {
            let lits = enumeration.vars.iter().map(|var| var.positive());
            self.assumptions.extend(lits.map(|lit| lit.signed(self.model.value(lit))));
        }
        self.backtrack(level);
        let mut path = std::mem::take(&mut self.assumptions);
        integer::fix_projected(self, &mut path);
        self.assumptions = path;
        for x in reals {
            let fixing = real::fixing(self, x);
            self.assumptions.extend(fixing);
        }
        if let Some(enumeration) = &mut self.enumeration {
            enumeration.branches.resize(self.assumptions.len() - given, true);
        }
        self.leave_subtree(self.assumptions.len());
    }

    /// Returns how many of the assumptions are the caller's.
    pub(super) fn given_assumptions(&self) -> usize {
        self.assumptions.len() - self.enumeration.as_ref().map_or(0, |enumeration| enumeration.branches.len())
    }

    /// Notes that this assumption follows from those before it, so that its other branch is empty.
    pub(super) fn close_branch(&mut self, assumption: usize) {
        if let Some(step) = assumption.checked_sub(self.given_assumptions())
            && let Some(enumeration) = &mut self.enumeration
        {
            enumeration.branches[step] = false;
        }
    }

    /// Moves to the nearest branch that is yet to be searched, since no model is left under the first `length`
    /// assumptions.
    pub(super) fn leave_subtree(&mut self, length: usize) {
        let given = self.given_assumptions();
        let Some(enumeration) = &mut self.enumeration else { return };
        let turn = enumeration.branches[..length - given].iter().rposition(|&is_left| is_left);
        enumeration.exhausted = turn.is_none();
        let kept = turn.unwrap_or(0);
        enumeration.branches.truncate(kept);
        let other = turn.map(|step| !self.assumptions[given + step]);
        self.assumptions.truncate(given + kept);
        if let Some(other) = other {
            enumeration.branches.push(false);
            self.assumptions.push(other);
        }
        self.backtrack((given + kept) as u32);
    }
}
