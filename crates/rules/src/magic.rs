//! Evaluates the views of a program without recursion only where its constants lead.
//!
//! This is the magic-sets transformation (Bancilhon, Maier, Sagiv and Ullman, *Magic Sets and Other Strange Ways to
//! Implement Logic Programs*, 1986). The *prefix* of a rule is the atoms with a constant, and all that joins with
//! those. An atom on a view that shares variables with the prefix reads a copy of that view, whose rules also ask for a
//! row of the *demand*: the values that the prefix gives those variables. The prefix is part of the body, so the rule
//! never reads the copy anywhere else, and that holds under negation and for aggregates too.
//!
//! Each use has its own copy, which keeps the program free of recursion. That can be exponential, so the copying stops
//! once the program has grown by a fixed factor.

use hashbrown::HashMap;

use crate::{Atom, Expr, Kind, Literal, Program, Relation, RelationId, Rule, Test, Var, solve};

/// The program may get this many times as many rules.
const MOST_GROWTH: usize = 16;

/// Returns a program with the same outputs.
pub fn restrict_to_demand(mut program: Program) -> Program {
    let original =
        Vec::from_iter(program.rules_by_head().into_iter().map(|rules| rules.into_iter().cloned().collect()));
    let most_rules = MOST_GROWTH * std::mem::take(&mut program.rules).len();
    let mut restriction = Restriction { program, original, most_rules, whole: HashMap::new() };
    for output in restriction.program.outputs.clone() {
        restriction.keep_whole(output);
    }
    let mut program = restriction.program;
    let live = program.live();
    program.rules.retain(|rule| live[rule.head.relation.index()]);
    program
}

struct Restriction {
    program: Program,
    /// The rules of each relation that the program came with.
    original: Vec<Vec<Rule>>,
    most_rules: usize,
    /// The relations that keep all their rows, each with whether constants confine those.
    whole: HashMap<RelationId, bool>,
}

/// The values at which some columns of a relation are read.
#[derive(Clone, Copy)]
struct Demand<'a> {
    relation: RelationId,
    columns: &'a [usize],
}

impl Restriction {
    /// Adds the rules for all rows of a relation, and returns whether constants confine those.
    fn keep_whole(&mut self, id: RelationId) -> bool {
        if let Some(&is_confined) = self.whole.get(&id) {
            return is_confined;
        }
        let is_confined = match self.program[id].kind {
            Kind::Input { .. } => false,
            Kind::Aggregate { members, .. } => self.keep_whole(members),
            Kind::Grouped(_, inputs) => inputs.map(|input| self.keep_whole(input))[1],
            _ => {
                self.original[id.index()]
                    .clone()
                    .into_iter()
                    .map(|rule| self.add(rule, None))
                    .filter(|is_added| !is_added)
                    .count()
                    == 0
            }
        };
        self.whole.insert(id, is_confined);
        is_confined
    }

    /// Returns a copy of a relation that has just the rows in demand.
    fn copy(&mut self, id: RelationId, demand: Demand<'_>) -> RelationId {
        let mut relation = self.program[id].clone();
        let mut rules = self.original[id.index()].clone();
        match &mut relation.kind {
            Kind::Aggregate { members, .. } => *members = self.copy(*members, demand),
            Kind::Grouped(_, inputs) => *inputs = inputs.map(|input| self.copy(input, demand)),
            kind @ Kind::Input { .. } => {
                let row = Atom::new(id, (0..relation.columns.len()).map(|column| Var::numbered(column, None)));
                *kind = Kind::View;
                rules.push(Rule { head: row.clone(), body: vec![row.into()], origin: None });
            }
            _ => {}
        }
        let copy = self.program.add(relation);
        for mut rule in rules {
            rule.head.relation = copy;
            let wanted =
                Atom::new(demand.relation, demand.columns.iter().map(|&column| rule.head.args[column].clone()));
            self.add(rule, Some(wanted));
        }
        copy
    }

    /// Adds a rule with its views restricted, and returns whether its prefix gives all variables of its head.
    fn add(&mut self, mut rule: Rule, wanted: Option<Atom>) -> bool {
        let mut rest = std::mem::replace(&mut rule.body, Vec::from_iter(wanted.map(Literal::from)));
        let mut others = Vec::new();
        loop {
            let bound = Expr::vars_of(rule.body.iter().flat_map(Literal::exprs));
            let known = |var: Var| bound.contains(&var);
            let ranks = rest.iter().enumerate().filter_map(|(at, literal)| Some((self.rank(literal, &known)?, at)));
            let next = ranks.min().map(|(_, at)| at);
            let mut is_seed = |literal: &Literal| literal.source().is_some_and(|atom| self.keep_whole(atom.relation));
            let Some(position) = next.or_else(|| rest.iter().position(&mut is_seed)) else { break };
            let mut literal = rest.remove(position);
            if let Test::Atom(atom) = &mut literal.test {
                atom.relation = self.restricted(atom, &rule, &known);
            }
            // A negated atom gives no values, and would make the demand come and go.
            let is_negated = literal.atom().is_some() && !literal.holds;
            if is_negated { &mut others } else { &mut rule.body }.push(literal);
        }
        let bound = Expr::vars_of(rule.body.iter().flat_map(Literal::exprs));
        let is_confined = rule.head.args.iter().all(|arg| arg.only_uses(&|var| bound.contains(&var)));
        rest.iter().filter_map(Literal::atom).for_each(|atom| _ = self.keep_whole(atom.relation));
        rule.body.extend(others.into_iter().chain(rest));
        self.program.rules.push(rule);
        is_confined
    }

    /// Returns the columns of an atom by which its relation can be restricted, given the `known` variables.
    fn keys(&self, atom: &Atom, known: &impl Fn(Var) -> bool) -> Vec<usize> {
        let results = match self.program[atom.relation].kind {
            Kind::Aggregate { .. } => 1,
            Kind::Grouped(..) => 2,
            _ => 0,
        };
        (0..atom.args.len() - results).filter(|&column| atom.args[column].only_uses(known)).collect()
    }

    /// Returns how soon a literal is to be taken after the prefix, if it can be. Whatever narrows the demand goes
    /// before the views that it is for.
    fn rank(&self, literal: &Literal, known: &impl Fn(Var) -> bool) -> Option<u8> {
        let free = Vec::from_iter(literal.vars().into_iter().filter(|&var| !known(var)));
        match literal.atom() {
            None if free.is_empty() => Some(0),
            None => (free.len() == 1 && solve(literal, free[0], known).is_some()).then_some(0),
            Some(atom) if self.keys(atom, known).is_empty() => None,
            Some(atom) => {
                let is_input = matches!(self.program[atom.relation].kind, Kind::Input { .. });
                Some(if literal.holds { 1 + u8::from(!is_input) } else { 3 })
            }
        }
    }

    /// Returns the relation that an atom is to read after the prefix, which is the body of `rule` so far.
    fn restricted(&mut self, atom: &Atom, rule: &Rule, known: &impl Fn(Var) -> bool) -> RelationId {
        let columns = self.keys(atom, known);
        let is_input = matches!(self.program[atom.relation].kind, Kind::Input { .. });
        if is_input || columns.is_empty() || self.program.rules.len() > self.most_rules {
            self.keep_whole(atom.relation);
            return atom.relation;
        }
        // Without sorts the planner takes it to be small.
        let relation = self.program.add(Relation {
            name: format!("{}.demand", self.program[atom.relation].name),
            columns: vec![None; columns.len()],
            functional: false,
            kind: Kind::View,
            varying: false,
        });
        let head = Atom::new(relation, columns.iter().map(|&column| atom.args[column].clone()));
        self.program.rules.push(Rule { head, ..rule.clone() });
        self.copy(atom.relation, Demand { relation, columns: &columns })
    }
}
