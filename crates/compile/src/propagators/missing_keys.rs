//! Settles the missing keys of a large dependency by counting.
//!
//! Under `!r: Val(r) = Of(Key(r))`, a missing `Key(r)` is no key that has another value than `Val(r)`. Those pairs are
//! not stored, so the rule "all other keys are ruled out" cannot count them. It counts for each value instead. A key is
//! *free* if it has no value yet. The candidates of a row are the free keys and those with the row's value, so:
//!
//! | Free keys | Keys with the value | The missing key is |
//! |---|---|---|
//! | None | None | Nothing: a conflict |
//! | None | One | That one |
//! | One | None | The free one |
//!
//! A key keeps its value, and a free one that gains a value leads to the same conclusion or to the conflict. So the
//! fixpoint does not depend on the order of the derivations.

use certes_base::Diagnostic;
use certes_base::value::Value;
use certes_rules::cond::Cond;
use certes_rules::{Reducer, Var};

use crate::conflicts::{ConflictSite, ConflictSites};
use crate::context::Context;
use crate::dependencies::{Dependency, MissingKey};
use crate::enf::Names;
use crate::inf::Unfolder;
use crate::predicates::{Predicates, row_of, split_row};

pub fn settle_missing_key(
    context: &Context<'_>,
    predicates: &Predicates,
    dependency: &Dependency,
    missing: &MissingKey,
    unfolder: &mut Unfolder<'_>,
    sites: &mut ConflictSites,
) -> Result<(), Diagnostic> {
    let algebra = &*context.algebra;
    let id = predicates.of(missing.values);
    let key = algebra.renewed(predicates[id].params[1]);
    let is_finite = key.sort.is_some_and(|sort| algebra.universe[sort].is_walkable());
    let Some(rows) = missing.rows.as_ref().filter(|_| is_finite) else { return Ok(()) };
    unfolder.lower.origin = Some(dependency.span);
    let (vars, lit) =
        unfolder.normaliser().scoped_if(&rows.variables, &rows.formula, true, &mut Names::default(), |_| false);
    let is_row = unfolder.certain(lit);
    let lower = &mut *unfolder.lower;
    let (cost, is_row) = lower.view(&vars, &is_row);
    if !cost.is_sparse() || is_row.is_false() {
        return Ok(());
    }
    let (number, cells) = (vars[0], &vars[1..]);
    let (other_keys, &value) = split_row(cells);
    let has_value = |value: Var| {
        let mut row = [other_keys, &[value]].concat();
        row.insert(missing.position, key);
        predicates.certain_row(predicates.of(dependency.function), true, &row_of(&[], row))
    };
    let any = algebra.renewed(value);
    let (_, is_taken) = lower.view(&[other_keys, &[key]].concat(), &algebra.exists(&[any], has_value(any)));
    let members = [cells, &[key]].concat();
    let (_, is_member) = lower.view(&members, &has_value(value).with(algebra.member(key.sort, &key.into())));
    let Some(&relation) = is_member.relations().first() else { return Ok(()) };
    let counts = lower.aggregate(Reducer::Count, relation, cells.len(), false);
    let is_sole = is_member.with(Cond::atom(counts, row_of(&row_of(&[], cells), [Value::ONE])));
    let (_, is_sole) = lower.view(&members, &is_sole);
    let (_, occurs) = lower.view(cells, &is_member);
    let (_, lacks) = lower.view(&vars, &is_row.with(occurs.negated()));
    let none_is_free = algebra.forall(&[key], is_taken.clone());
    let is_last_free = algebra.all_but_one(&[key], is_taken.clone()).with(is_taken.negated());
    let settled = Cond::or([Cond::and([is_row, none_is_free.clone(), is_sole]), lacks.with(is_last_free)]);
    predicates.derive(lower, id, true, &row_of(&[], [number, key]), settled)?;
    sites.forbid(lower, predicates[id].subject, ConflictSite::NO_ELEMENT, &[number], lacks.with(none_is_free))
}
