//! Drops the rules that cannot add a row to an output.
//!
//! A rule goes if it needs a row of a relation that stays empty, if its body holds its own head, if another rule
//! θ-subsumes it, or if no output depends on its head. Subsumption is NP-complete and is tried for every pair of rules
//! with one head, so both the pairs and the search for each are limited.

use hashbrown::HashMap;

use crate::constants::push_constants;
use crate::ranges::decide_by_ranges;
use crate::{Expr, Kind, Literal, Program, Rule, Var};

/// Returns a program with the same outputs. With `is_once`, an input that is empty is taken to stay so.
pub fn optimise(mut program: Program, is_once: bool) -> Program {
    decide_by_ranges(&mut program);
    let fillable = fillable(&program, is_once);
    program.rules.retain_mut(|rule| {
        let possible = |literal: &Literal| literal.atom().is_none_or(|atom| fillable[atom.relation.index()]);
        rule.body.retain(|literal| literal.holds || possible(literal));
        rule.body.iter().all(|literal| possible(literal) && literal.source() != Some(&rule.head))
    });
    let mut kept: Vec<Vec<Rule>> = vec![Vec::new(); program.relations.len()];
    for rule in std::mem::take(&mut program.rules) {
        let rules = &mut kept[rule.head.relation.index()];
        if rules.len() < program.universe.tuning.compared_rules {
            if rules.iter().any(|other| subsumes(other, &rule)) {
                continue;
            }
            rules.retain(|other| !subsumes(&rule, other));
        }
        rules.push(rule);
    }
    program.rules = kept.into_iter().flatten().collect();
    let live = program.live();
    program.rules.retain(|rule| live[rule.head.relation.index()]);
    push_constants(&mut program);
    program
}

/// Returns, for each relation, whether any input could give it a row.
fn fillable(program: &Program, is_once: bool) -> Vec<bool> {
    let mut fillable = vec![false; program.relations.len()];
    let rules = program.rules_by_head();
    loop {
        let before = fillable.clone();
        for id in program.relation_ids() {
            fillable[id.index()] = match program[id].kind {
                Kind::Input { rows } => rows > 0 || !is_once,
                Kind::Aggregate { members, .. } => fillable[members.index()],
                Kind::Grouped(_, [_, starts]) => fillable[starts.index()],
                Kind::Clash(opposites) => opposites.iter().all(|opposite| fillable[opposite.index()]),
                _ => rules[id.index()].iter().any(|rule| {
                    rule.body.iter().filter_map(|literal| literal.source()).all(|atom| fillable[atom.relation.index()])
                }),
            };
        }
        if before == fillable {
            return fillable;
        }
    }
}

/// Returns whether a substitution turns the head of `general` into that of `special`, and its body into a part of the
/// body of `special`.
fn subsumes(general: &Rule, special: &Rule) -> bool {
    let mut substitution = HashMap::new();
    // The search is exponential at worst, and giving up only keeps a rule.
    let mut attempts = 1000;
    general.body.len() <= special.body.len()
        && all_match(&general.head.args, &special.head.args, &mut substitution)
        && embeds(&general.body, special, &substitution, &mut attempts)
}

fn embeds(body: &[Literal], special: &Rule, substitution: &HashMap<Var, Expr>, attempts: &mut u32) -> bool {
    use crate::Test::{Atom, Compare, Member};
    let Some((literal, rest)) = body.split_first() else { return true };
    let mut alike = special.body.iter().filter(|other| {
        literal.holds == other.holds
            && match (&literal.test, &other.test) {
                (Atom(a), Atom(b)) => a.relation == b.relation,
                (Compare(a, _), Compare(b, _)) => a == b,
                (Member(a, _), Member(b, _)) => a == b,
                _ => false,
            }
    });
    alike.any(|other| {
        *attempts = attempts.saturating_sub(1);
        let mut substitution = substitution.clone();
        *attempts > 0
            && all_match(literal.exprs(), other.exprs(), &mut substitution)
            && embeds(rest, special, &substitution, attempts)
    })
}

fn all_match(patterns: &[Expr], exprs: &[Expr], substitution: &mut HashMap<Var, Expr>) -> bool {
    patterns.len() == exprs.len()
        && patterns.iter().zip(exprs).all(|pair| match pair {
            (Expr::Var(var), expr) => {
                expr.is_plain() && substitution.entry(*var).or_insert_with(|| expr.clone()) == expr
            }
            (Expr::Call(f, patterns), Expr::Call(g, exprs)) => f == g && all_match(patterns, exprs, substitution),
            (pattern, expr) => pattern == expr,
        })
}
