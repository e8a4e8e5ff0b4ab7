//! The `CHECK` constraints on the columns that a query reads, as sentences.

use certes_base::value::Operator;
use certes_base::{Diagnostic, Span};
use certes_lang::logic::{Formula, Part, Term};

use crate::bind::Binder;
use crate::plan::{Expr, Plan};
use crate::schema::{Fault, Schema};
use crate::translate::Translator;

/// A `CHECK` on the rows of a scan.
pub struct Constraint {
    scan: Plan,
    condition: Expr,
    pub span: Span,
    is_given: bool,
}

/// Binds the constraints on the columns that are read, and has the other columns in those read too.
pub fn constraints(schema: &mut Schema) -> Result<Vec<Constraint>, Fault> {
    let mut constraints = Vec::new();
    for table in 0..schema.tables.len() {
        let mut waiting = Vec::new();
        for check in schema.tables[table].checks.clone() {
            match Binder::check(schema, table, &check) {
                Ok((scan, condition, columns)) => {
                    let span = check.text.of(&*check.condition);
                    waiting.push((Constraint { scan, condition, span, is_given: check.is_given }, columns));
                }
                Err(fault) if check.is_given => return Err(fault),
                Err(_) => {}
            }
        }
        let columns = &mut schema.tables[table].columns;
        while let Some(next) = waiting.iter().position(|(_, read)| read.iter().any(|&at| columns[at].is_read)) {
            let (constraint, read) = waiting.remove(next);
            read.into_iter().for_each(|at| columns[at].is_read = true);
            constraints.push(constraint);
        }
    }
    Ok(constraints)
}

impl Constraint {
    /// Returns its sentences. A database has enforced its own constraints on what is there, by its own idea of each
    /// function, so only what those say about a missing number or text is kept, unless `is_for_any_data`.
    pub fn sentences(
        &self,
        translator: &mut Translator<'_>,
        is_for_any_data: bool,
    ) -> Result<Vec<Formula>, Diagnostic> {
        let mut sentences = translator.constraint(&self.scan, &self.condition)?;
        sentences.retain(|sentence| {
            let mut has_function = false;
            sentence.visit(&mut |part| {
                has_function |= matches!(part, Part::Term(Term::Arithmetic(Operator::Function(_), _)))
            });
            self.is_given || !has_function && (is_for_any_data || !translator.is_known(&sentence.symbols()))
        });
        Ok(sentences)
    }
}
