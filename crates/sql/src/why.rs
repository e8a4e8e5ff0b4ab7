//! Hands the rows of an answer to [`certes_audit::why`], each with the formulas and the terms that it has come from.

use std::rc::Rc;

use certes_audit::{AnswerRow, Subject, Template, begins_with};
use certes_base::value::{Pool, Table};
use certes_lang::logic::{Members, Tuple};

use crate::bind::Relation;
use crate::evaluate::Asked;
use crate::order::Candidate;

/// Returns the rows that begin with some cells, or else all that are not settled.
pub fn answer_rows(
    asked: &Asked,
    relation: &Relation,
    answers: &mut [[Table; 2]],
    (enums, pool): (&[Vec<String>], &Pool),
    cells: Option<&str>,
) -> Vec<AnswerRow> {
    let templates = asked.formulas.iter().map(|(branch, cells)| {
        let template = |subject| Template::new((branch.variables.clone(), Rc::new(subject)));
        let cell = |cases: &crate::translate::Cases| {
            let members = cases.cases.iter().cloned().map(|(condition, weight)| Members {
                variables: Vec::new(),
                condition,
                weight,
            });
            Vec::from_iter(members.map(Subject::Members).map(template))
        };
        (template(Subject::Formula(branch.condition.clone())), Vec::from_iter(cells.iter().map(cell)))
    });
    let templates = Vec::from_iter(templates);
    let candidates = asked.all_candidates(answers, pool);
    let values = |row: &Candidate| {
        Tuple::from_slice(&asked.values(row, answers)[..asked.formulas[row.source.0].0.variables.len()])
    };
    let condition = |row: &Candidate| (templates[row.source.0].0.clone(), values(row));
    let terms = |row: &Candidate, first: usize| {
        let cells = row.cells.iter().zip(&asked.cells).skip(first);
        let cases = cells.flat_map(|(range, &cell)| {
            templates[row.source.0].1[cell].iter().map(|case| (case.clone(), values(row), range.is_known()))
        });
        Vec::from_iter(cases)
    };
    let kept = crate::order::arrange(candidates.clone(), &relation.window, pool);
    // Whether a row is within a limit hangs on the rows that may come before it.
    let rivals = if relation.window.offset > 0 { &candidates } else { &kept };
    let is_uncertain =
        hashbrown::HashSet::<_>::from_iter(candidates.iter().filter(|row| !row.is_certain).map(|row| row.source));
    let mut rows = Vec::new();
    for row in &kept {
        let printed = Vec::from_iter(asked.cells_of(row, relation, enums, pool).iter().map(ToString::to_string));
        let is_settled = row.is_certain && row.cells.iter().all(|range| range.is_known());
        if cells.map_or(is_settled, |cells| !begins_with(&printed, cells)) {
            continue;
        }
        let mut own = AnswerRow {
            cells: printed,
            is_certain: row.is_certain,
            conditions: vec![condition(row)],
            terms: terms(row, 0),
        };
        for rival in rivals.iter().filter(|_| cells.is_some() && !row.is_certain && !relation.window.keeps_all()) {
            own.conditions
                .extend((is_uncertain.contains(&rival.source) || rival.source == row.source).then(|| condition(rival)));
            own.terms.extend(terms(rival, relation.columns.len()));
        }
        rows.push(own);
    }
    rows
}
