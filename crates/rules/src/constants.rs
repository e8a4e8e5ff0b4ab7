//! Pushes constants into the rules: a column that is only ever read at one value is derived at that value alone.
//!
//! It is a special case of the magic-sets transformation, which needs no new relations. The demand on each column flows
//! from the outputs back through the rules, to a fixpoint. A column's demand rises at most twice, and each pass reads
//! every rule once.

use certes_base::value::Value;

use crate::{Atom, Expr, Kind, Literal, Program, Rule, Var};

/// The values at which a column is read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Demand {
    None,
    One(Value),
    Any,
}

impl Demand {
    /// Raises the demand to cover `other`, and returns whether it changed.
    fn add(&mut self, other: Demand) -> bool {
        let old = *self;
        *self = match (old, other) {
            (Demand::None, demand) | (demand, Demand::None) => demand,
            _ if old == other => old,
            _ => Demand::Any,
        };
        *self != old
    }
}

pub fn push_constants(program: &mut Program) {
    let mut demands: Vec<Vec<Demand>> =
        program.relations.iter().map(|relation| vec![Demand::None; relation.columns.len()]).collect();
    program.outputs.iter().for_each(|output| demands[output.index()].fill(Demand::Any));
    while propagate_demands(program, &mut demands) {}
    program.rules.retain_mut(|rule| {
        for (column, demand) in demands[rule.head.relation.index()].iter().enumerate() {
            let Demand::One(value) = *demand else { continue };
            match rule.head.args[column] {
                Expr::Var(var) => substitute(rule, &mut |other| if other == var { value.into() } else { other.into() }),
                ref constant if *constant != value.into() => return false,
                _ => {}
            }
        }
        true
    });
}

fn substitute(rule: &mut Rule, replace: &mut impl FnMut(Var) -> Expr) {
    let exprs = rule.head.args.iter_mut().chain(rule.body.iter_mut().flat_map(Literal::exprs_mut));
    exprs.for_each(|expr| *expr = expr.replaced(replace));
}

/// Passes each relation's demand on to the relations that it reads, and returns whether any demand changed.
fn propagate_demands(program: &Program, demands: &mut [Vec<Demand>]) -> bool {
    let mut changed = false;
    for Rule { head, body, .. } in &program.rules {
        let wanted = demands[head.relation.index()].clone();
        for Atom { relation, args } in body.iter().filter_map(Literal::atom) {
            for (column, arg) in args.iter().enumerate() {
                let of_head = head
                    .args
                    .iter()
                    .position(|head_arg| head_arg == arg)
                    .map_or(Demand::Any, |position| wanted[position]);
                changed |= demands[relation.index()][column].add(arg.as_const().map_or(of_head, Demand::One));
            }
        }
    }
    for id in program.relation_ids() {
        let (sources, keys) = match program[id].kind {
            Kind::Aggregate { members, .. } => (vec![members], program[id].columns.len() - 1),
            Kind::Grouped(_, inputs) => (inputs.to_vec(), program[id].columns.len() - 2),
            Kind::Clash(opposites) => (opposites.to_vec(), 0),
            _ => continue,
        };
        let wanted = demands[id.index()][..keys].to_vec();
        for source in sources {
            for (column, demand) in demands[source.index()].iter_mut().enumerate() {
                changed |= demand.add(wanted.get(column).copied().unwrap_or(Demand::Any));
            }
        }
    }
    changed
}
