//! The sentences that say what constraints do. They are those that a user would write, so the compiler treats them
//! alike.

use std::sync::Arc;

use certes_base::value::Operator;
use certes_base::{Diagnostic, Sources, Span};
use certes_data::Extract;
use certes_lang::logic::{Formula, Knowledge, Part, PartMut, Problem, Sentence, Term, Variable};

use super::{Constraint, Form};
use crate::knowledge::{Symbols, has_missing};
use crate::schema::Schema;
use crate::stated::Authority;
use crate::translate::Translator;

/// How far a database is trusted to keep its own constraints on the cells that it has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    /// Wholly. They only narrow the missing values.
    Whole,
    /// As far as it enforces them.
    Enforced,
    /// Not at all, since the rows may change.
    None,
}

/// Adds the sentences of some constraints to a theory, and their labels to its sources. If the rows `may_change`, the
/// sentences hold for missing values in any column.
pub fn add_sentences(
    constraints: &[Constraint],
    schema: &mut Schema,
    (problem, sources, extracts): (&mut Problem, &mut Sources, &[Extract]),
    trust: Trust,
    may_change: bool,
) -> Result<(), Diagnostic> {
    let symbols = Symbols::find(&schema.tables, extracts, problem)?;
    let shape = |formula: &Formula| {
        let mut shape = formula.clone().renumbered(0);
        shape.forget_names();
        shape
    };
    let has_constraints = |_: &&Sentence| !constraints.is_empty();
    let written =
        Vec::from_iter(problem.theory.sentences.iter().take_while(has_constraints).map(|own| shape(&own.formula)));
    for constraint @ Constraint { table, stated, .. } in constraints {
        let columns = constraint.columns();
        if !columns.iter().all(|cell| symbols.columns.contains_key(cell) || symbols.keys.contains(cell)) {
            schema.warn_of_unused(*table, stated);
            continue;
        }
        let narrows = columns.iter().filter_map(|cell| symbols.columns.get(cell)).any(|&id| has_missing(problem, id));
        let is_checked = match (stated.authority, trust) {
            (Authority::Database { .. }, Trust::Whole) => false,
            (Authority::Database { is_enforced }, Trust::Enforced) => !is_enforced,
            _ => true,
        };
        if !(narrows || is_checked) {
            continue;
        }
        let mut translator = Translator::new(problem.clone(), schema, &symbols, [stated.span; 2]);
        if may_change {
            translator.expect_missing_values();
        }
        let mut formulas = constraint.formulas(&mut translator, &symbols, is_checked)?;
        formulas.retain(|formula| !written.contains(&shape(formula)));
        let span = labelled(constraint, schema, sources);
        for mut formula in formulas {
            // The translator has a twin for many columns, and the problem gets only those that are needed.
            formula.visit_mut(&mut |part| {
                if let PartMut::Term(Term::Apply(symbol, _)) = part
                    && let original = translator.problem.vocabulary.original(*symbol)
                    && original != *symbol
                {
                    *symbol = problem.twin(original, Knowledge::Listed);
                }
            });
            Arc::make_mut(&mut problem.theory).sentences.push(Sentence { formula: formula.into(), span });
        }
    }
    Ok(())
}

/// Returns a place that has the constraint's label for its text, and the file and the line that have stated it.
fn labelled(Constraint { table, stated, .. }: &Constraint, schema: &Schema, sources: &mut Sources) -> Span {
    let (file, line) = schema.sources.locate(stated.span);
    let text = "\n".repeat(line - 1) + &stated.label(&schema.tables[*table].name, &schema.sources);
    let end = text.len();
    sources.add(file, text).span(line - 1, end)
}

impl Constraint {
    fn formulas(
        &self,
        translator: &mut Translator<'_>,
        symbols: &Symbols,
        is_checked: bool,
    ) -> Result<Vec<Formula>, Diagnostic> {
        let vocabulary = translator.problem.vocabulary.clone();
        let row =
            |table: usize, id: u32| Variable { id, ty: symbols.rows[&table], name: ["r", "s"][id as usize].into() };
        let cell = |table: usize, column: usize, row: &Variable| match symbols.columns.get(&(table, column)) {
            Some(&function) => Term::Apply(function, vec![row.into()]),
            None => row.into(),
        };
        // Where NULL means that there is no value, it agrees with nothing, and nothing is required of it.
        let has_value = |term: Term| {
            let is_partial =
                matches!(&term, Term::Apply(id, _) if vocabulary[*id].output.is_some_and(|output| output.partial));
            is_partial.then(|| Formula::equal(term.clone(), term))
        };
        let rows = [row(self.table, 0), row(self.table, 1)];
        let cells = |column: &usize| rows.each_ref().map(|row| cell(self.table, *column, row));
        let agree = |columns: &[usize]| Formula::all(columns.iter().map(cells).map(|[a, b]| Formula::equal(a, b)));
        let implies = |rows: &[Variable], condition: Formula, conclusion: Formula| {
            Formula::Forall(rows.to_vec(), Box::new(Formula::any([condition.negated(), conclusion])))
        };
        Ok(match &self.form {
            Form::Check { scan, condition, .. } => {
                let mut formulas = translator.constraint(scan, condition)?;
                // A database has its own idea of each function.
                formulas.retain(|formula| self.stated.authority.is_given() || !has_function(formula));
                formulas
            }
            Form::Key(columns) | Form::Dependency { left: columns, .. }
                if columns.iter().any(|&at| symbols.keys.contains(&(self.table, at))) =>
            {
                Vec::new()
            }
            Form::Key(columns) => {
                vec![implies(&rows, agree(columns), Formula::equal((&rows[0]).into(), (&rows[1]).into()))]
            }
            Form::Dependency { left, right } => {
                let (partial, total): (Vec<_>, Vec<_>) =
                    right.iter().partition(|&column| has_value(cells(column)[0].clone()).is_some());
                let sides = partial.into_iter().map(|column| vec![column]).chain((!total.is_empty()).then_some(total));
                let dependency = |right: Vec<usize>| {
                    let have_values = right.iter().flat_map(cells).filter_map(has_value);
                    implies(&rows, Formula::all([agree(left)].into_iter().chain(have_values)), agree(&right))
                };
                sides.map(dependency).collect()
            }
            Form::ForeignKey { columns, table, targets } => {
                let (own, other) =
                    (Vec::from_iter(columns.iter().map(|column| cells(column)[0].clone())), row(*table, 1));
                let equations = own
                    .iter()
                    .zip(targets)
                    .map(|(own, &target)| Formula::equal(own.clone(), cell(*table, target, &other)));
                let is_there = Formula::Exists(vec![other.clone()], Box::new(Formula::all(equations)));
                let is_missing = Formula::any(own.iter().map(|cell| translator.agrees(cell).negated()));
                let conditions = own.into_iter().filter_map(has_value).chain((!is_checked).then_some(is_missing));
                vec![implies(&rows[..1], Formula::all(conditions), is_there)]
            }
        })
    }
}

fn has_function(formula: &Formula) -> bool {
    let mut found = false;
    formula.visit(&mut |part| found |= matches!(part, Part::Term(Term::Arithmetic(Operator::Function(_), _))));
    found
}
