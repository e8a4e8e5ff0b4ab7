//! Finds the tables of which each process of a cluster can read only its share.
//!
//! Loading checks rows against each other: that a function has one value for all arguments, and that a cell is in its
//! type. A table can be divided if those checks on each share add up to the checks on the whole.

use itertools::Itertools;

use certes_lang::logic::resolve::Target;
use certes_lang::logic::{TypeId, Vocabulary};
use certes_source::{Field, TableId};

use super::plan::{Binding, Selection};

/// `uses` has all that the tables interpret, and the text says something of the `written` targets.
pub fn tables(uses: &[(&Binding, &Selection)], written: &[Target], vocabulary: &Vocabulary) -> Vec<TableId> {
    let given = || uses.iter().map(|own| own.0.target).chain(written.iter().copied());
    let stands_alone = |ty: TypeId| {
        let declared = &vocabulary[ty];
        let is_used = |other: TypeId| {
            vocabulary[other].parents.contains(&ty)
                || vocabulary[other].constructors.iter().any(|own| own.args.contains(&ty))
        };
        declared.constructors.is_empty()
            && declared.parents.iter().all(|parent| parent.is_builtin())
            && !vocabulary.type_ids().any(is_used)
    };
    let numbers = |ty: TypeId| {
        uses.iter()
            .find(|own| own.0.target == Target::Type(ty) && own.1.fields == [Field::Rowid])
            .map(|own| own.1.table)
    };
    let is_cell = |ty: TypeId| {
        let is_argument = |target| matches!(target, Target::Symbol(id) if vocabulary[id].output.is_some() && vocabulary[id].args.contains(&ty));
        let is_listed = given().contains(&Target::Type(ty))
            || vocabulary[ty].constructors.iter().any(|own| own.args.is_empty())
                && vocabulary[ty].constructors.iter().all(|own| own.args.is_empty());
        ty.is_builtin() || numbers(ty).is_none() && (is_listed || stands_alone(ty) && !given().any(is_argument))
    };
    let is_row = |ty: TypeId, table: TableId| {
        let is_own = |(binding, selection): &(&Binding, &Selection)| {
            let mut columns = binding.target.columns(vocabulary).into_iter().zip(&selection.fields).enumerate();
            columns.all(|(at, (own, field))| own != ty || (at, *field, selection.table) == (0, Field::Rowid, table))
        };
        let is_written = written.iter().any(|target| target.columns(vocabulary).contains(&ty));
        numbers(ty) == Some(table)
            && vocabulary.is_subtype(ty, TypeId::INT)
            && stands_alone(ty)
            && !is_written
            && uses.iter().all(is_own)
    };
    let is_divisible = |(binding, selection): &(&Binding, &Selection)| {
        let types = binding.target.columns(vocabulary);
        let Some((&first, rest)) = types.split_first() else { return false };
        let has_row = is_row(first, selection.table);
        let fits = match binding.target {
            Target::Type(_) => has_row,
            Target::Symbol(id) if vocabulary[id].output.is_some() => has_row && rest.len() == 1,
            Target::Symbol(_) => has_row || is_cell(first) && selection.fields[0] != Field::Rowid,
        };
        let is_sole = given().filter(|&target| target == binding.target).count() == 1;
        fits && is_sole && binding.side.is_none() && selection.flag.is_none() && rest.iter().all(|&ty| is_cell(ty))
    };
    let all = uses.iter().map(|own| own.1.table).unique();
    all.filter(|&table| uses.iter().filter(|own| own.1.table == table).all(is_divisible)).collect()
}
