//! Chooses the constraints that bear on the columns that are read, and has the other columns in those read too.
//!
//! `sentences` adds them to the theory once the tables are loaded.

mod sentences;

pub use self::sentences::{Trust, add_sentences};

use certes_base::Diagnostic;

use crate::bind::Binder;
use crate::plan::{Expr, Plan};
use crate::schema::{Fault, Schema, find};
use crate::stated::{Authority, Kind, Stated};
use crate::types::Type;

/// A constraint whose names are resolved to positions in the schema.
pub struct Constraint {
    table: usize,
    stated: Stated,
    form: Form,
}

enum Form {
    Check { scan: Plan, condition: Expr, columns: Vec<usize> },
    Key(Vec<usize>),
    Dependency { left: Vec<usize>, right: Vec<usize> },
    ForeignKey { columns: Vec<usize>, table: usize, targets: Vec<usize> },
}

impl Constraint {
    /// Returns each column that it reads, after its table.
    fn columns(&self) -> Vec<(usize, usize)> {
        let of = |table: usize, columns: &[usize]| Vec::from_iter(columns.iter().map(|&column| (table, column)));
        match &self.form {
            Form::Check { columns, .. } | Form::Key(columns) => of(self.table, columns),
            Form::Dependency { left, right } => of(self.table, &[&left[..], right].concat()),
            Form::ForeignKey { columns, table, targets } => [of(self.table, columns), of(*table, targets)].concat(),
        }
    }
}

fn positions(schema: &mut Schema, table: usize, columns: &[String], stated: &Stated) -> Result<Vec<usize>, Fault> {
    let names = Vec::from_iter(schema.tables[table].columns.iter().map(|column| column.name.clone()));
    let found =
        columns.iter().map(|column| find(&names, column, "column", stated.span)).collect::<Result<Vec<_>, _>>()?;
    schema.infer(table, &found)?;
    Ok(found)
}

fn bind(schema: &mut Schema, table: usize, stated: &Stated) -> Result<Form, Fault> {
    Ok(match &stated.kind {
        Kind::Check(text, condition) => {
            let (scan, condition, columns) = Binder::check(schema, table, text, condition)?;
            Form::Check { scan, condition, columns }
        }
        Kind::Key { columns, .. } => Form::Key(positions(schema, table, columns, stated)?),
        Kind::Dependency { left, right } => Form::Dependency {
            left: positions(schema, table, left, stated)?,
            right: positions(schema, table, right, stated)?,
        },
        Kind::ForeignKey { columns, table: name, targets } => {
            let other = schema.table(name, stated.span)?;
            let targets = if targets.is_empty() { schema.tables[other].primary_key() } else { targets.clone() };
            let (columns, targets) =
                (positions(schema, table, columns, stated)?, positions(schema, other, &targets, stated)?);
            let ty = |table: usize, column: usize| schema.tables[table].columns[column].ty.unwrap_or(Type::Text);
            let are_alike = |(&own, &target): (&usize, &usize)| {
                let [a, b] = [ty(table, own), ty(other, target)];
                a.with(b).is_some() && a.kind() == b.kind()
            };
            if columns.len() != targets.len() || !columns.iter().zip(&targets).all(are_alike) {
                let error = Diagnostic::error(format!("this foreign key does not fit table `{name}`"));
                return Err(error
                    .at(stated.span, "it needs a column there of the same type for each of its own")
                    .into());
            }
            Form::ForeignKey { columns, table: other, targets }
        }
    })
}

/// Returns the constraints that options state, and the others that share a column with those or with the query. With
/// `takes_all` it returns the rest too. One that a database enforces on columns without missing values says nothing
/// new, and is left out unless `may_be_edited`.
pub fn constraints(schema: &mut Schema, takes_all: bool, may_be_edited: bool) -> Result<Vec<Constraint>, Fault> {
    let (mut chosen, mut waiting, mut seen) = (Vec::new(), Vec::<(usize, Stated, Option<Form>)>::new(), 0);
    loop {
        for table in std::mem::replace(&mut seen, schema.tables.len())..schema.tables.len() {
            for stated in schema.tables[table].constraints.clone() {
                // Only binding tells the columns of a check. Binding a foreign key may read another table, so that
                // waits.
                match matches!(stated.kind, Kind::ForeignKey { .. })
                    .then_some(Ok(None))
                    .unwrap_or_else(|| bind(schema, table, &stated).map(Some))
                {
                    Ok(form) => waiting.push((table, stated, form)),
                    Err(fault) if stated.authority.is_given() && schema.has_columns_for(table, &stated) => {
                        return Err(fault);
                    }
                    Err(_) => schema.warn_of_unused(table, &stated),
                }
            }
        }
        let is_due = |(table, stated, form): &(usize, Stated, Option<Form>)| {
            let is_own = |at: usize, name: &str| match form {
                Some(Form::Check { columns, .. }) => columns.contains(&at),
                _ => stated.kind.columns().iter().any(|own| own.eq_ignore_ascii_case(name)),
            };
            let all = schema.tables[*table].columns.iter().enumerate();
            let mut columns = all.filter(|(at, column)| is_own(*at, &column.name)).map(|(_, column)| column);
            let says_nothing = stated.authority == Authority::Database { is_enforced: true }
                && columns.clone().all(|own| own.is_required);
            let is_wanted = takes_all
                || stated.authority == Authority::Option
                || columns.any(|own| own.is_read || own.is_constrained);
            is_wanted && (may_be_edited || !says_nothing)
        };
        let Some(next) = waiting.iter().position(is_due) else { return Ok(chosen) };
        let (table, stated, form) = waiting.remove(next);
        let constraint = match form.map_or_else(|| bind(schema, table, &stated), Ok) {
            Ok(form) => Constraint { table, stated, form },
            Err(Fault::InText(error)) if stated.authority.is_given() => {
                schema.warnings.push(error.as_warning().note("so this foreign key is not used"));
                continue;
            }
            Err(fault) if stated.authority.is_given() => return Err(fault),
            Err(_) => continue,
        };
        constraint
            .columns()
            .into_iter()
            .for_each(|(table, column)| schema.tables[table].columns[column].is_constrained = true);
        chosen.push(constraint);
    }
}
