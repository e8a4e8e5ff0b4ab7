//! Says what the rows of an answer rest on, and which missing cells would settle them.
//!
//! The values that settle a row come from two more runs. Assuming the row false narrows each cell, so every value
//! beyond what is left makes it true; and the other way round.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;
use itertools::Itertools;

use certes_base::value::{Direction, Value};
use certes_base::{Diagnostic, Severity, Span, Status};
use certes_data::RowName;
use certes_data::spelling::application;
use certes_lang::logic::{Formula, Knowledge, Problem, Sentence, Term, Tuple, Variable};
use certes_solve::options::Options;

use crate::lineage::{Aim, Bindings, Subject, Tracer};
use crate::narrowing::{Narrowing, Values};
use crate::rows::{Application, Data, Excerpt, RowNames};

/// The values that settle a row are sought for this many rows, since each takes two runs.
const MOST_SETTLED_ROWS: usize = 5;

/// What some rows of an answer rest on.
#[derive(Debug)]
#[non_exhaustive]
pub struct Why {
    /// There is nothing more unless this is [`Status::Ok`].
    pub status: Status,
    /// One for each row that begins with the cells that were given. There are none for a whole answer.
    pub reasons: Vec<Reason>,
    /// The missing cells that those rows or the whole answer hang on, the most useful first.
    pub ranking: Vec<MissingCell>,
    /// What looked suspicious, ready to print.
    pub warnings: Vec<String>,
}

/// What one row of an answer rests on.
#[derive(Debug)]
#[non_exhaustive]
pub struct Reason {
    /// The cells of the row, as they print.
    pub cells: Vec<String>,
    /// Whether the row is certain, though it may have ranges.
    pub is_certain: bool,
    /// The data that makes a certain row so. A row that is certain because some data is absent has none for that.
    pub support: Vec<Excerpt>,
    /// Once each of these has a value, the row is certain and has no range, or it is gone.
    pub missing: Vec<MissingCell>,
    /// The atoms and terms that it also hangs on, and that no table gives.
    pub open: Vec<String>,
}

/// A missing cell that an answer hangs on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MissingCell {
    /// Its row, or `None` if that is not in a table.
    pub row: Option<RowName>,
    /// The name of its column.
    pub column: String,
    /// The values that the constraints leave it, such as `0..100`, unless they leave any.
    pub values: Option<String>,
    /// Values of this cell that make the row certain, such as `above 40`, as far as some are known.
    pub true_if: Option<String>,
    /// Values that rule the row out, likewise.
    pub false_if: Option<String>,
    /// How many rows of the answer hang on it.
    pub rows: usize,
}

/// A formula or some members, with the variables that a row gives values to.
pub type Template = Rc<(Vec<Variable>, Rc<Subject>)>;

/// One row of an answer, in terms of the logic.
pub struct AnswerRow {
    pub cells: Vec<String>,
    pub is_certain: bool,
    /// The formulas that hold if the row is there. It is there if the only one holds.
    pub conditions: Vec<(Template, Tuple)>,
    /// What its cells depend on, each with whether that cell is known.
    pub terms: Vec<(Template, Tuple, bool)>,
}

/// Returns whether a row begins with some cells. Commas separate those, and each may have quotes.
pub fn begins_with(row: &[String], cells: &str) -> bool {
    let unquoted = |cell: &str| cell.trim().trim_matches(['"', '\'']).to_owned();
    let mut rest = cells.trim();
    for cell in row.iter().map(|cell| unquoted(cell)) {
        let ends = rest.match_indices(',').map(|(at, _)| at).chain([rest.len()]);
        let Some(end) = ends.into_iter().find(|&end| unquoted(&rest[..end]) == cell) else { return false };
        let Some(more) = rest.get(end + 1..) else { return true };
        rest = more;
    }
    false
}

impl Why {
    #[doc(hidden)]
    pub fn without_answer(status: Status) -> Why {
        Why { status, reasons: Vec::new(), ranking: Vec::new(), warnings: Vec::new() }
    }
}

/// Explains some rows one by one, or with `is_whole` only ranks the cells that they hang on. `problem` is the one that
/// the rows were found in, and `span` the place of their query.
pub fn why(
    data: Data<'_>,
    problem: &Problem,
    rows: &[AnswerRow],
    is_whole: bool,
    span: Span,
    options: &Options,
) -> Result<Why, Diagnostic> {
    let mut roots = HashMap::<_, (Rc<Subject>, Bindings)>::new();
    for (owner, row) in rows.iter().enumerate() {
        let conditions = row.conditions.iter().map(|(template, values)| (template, values, row.is_certain));
        for (template, values, is_known) in conditions.chain(row.terms.iter().map(|own| (&own.0, &own.1, own.2))) {
            let aims = [(!is_known).then_some(Aim::Missing), (row.is_certain && !is_whole).then_some(Aim::Support)];
            for aim in aims.into_iter().flatten() {
                let empty = || (template.1.clone(), Bindings { variables: template.0.clone(), rows: HashMap::new() });
                let (_, bindings) = roots.entry((Rc::as_ptr(template), aim)).or_insert_with(empty);
                bindings.rows.entry(values.clone()).or_default().insert(owner);
            }
        }
    }
    let mut tracer = Tracer::new(problem);
    roots.into_iter().for_each(|((_, aim), (subject, bindings))| tracer.add(subject, aim, &bindings));
    let mut lineage = tracer.run(span, options)?;
    let allowed = Narrowing::find(problem.clone(), lineage.missing.keys(), options)?.unwrap_or_default();
    lineage.missing.retain(|cell, _| allowed.of(cell).only().is_none());
    let names = RowNames::find(data, lineage.missing.keys().chain(lineage.support.keys()));
    let writer = Writer { data, names: &names, allowed: &allowed };
    let [support, missing, open] = [&lineage.support, &lineage.missing, &lineage.open].map(by_owner);
    // A row that hangs on few cells is nearer to being settled by each of them.
    let worth = |owners: &BTreeSet<usize>| owners.iter().map(|owner| 1.0 / missing[owner].len() as f64).sum::<f64>();
    let cells = lineage.missing.iter().map(|(cell, owners)| (worth(owners), cell, owners.len()));
    let ranked = cells.sorted_by(|a, b| b.0.total_cmp(&a.0).then_with(|| a.1.cmp(b.1)));
    let ranking = ranked.flat_map(|(_, cell, rows)| writer.cells(cell, rows, &[None, None])).collect();
    let mut reasons = Vec::new();
    for (owner, row) in rows.iter().enumerate().filter(|_| !is_whole) {
        let [support, missing, open] =
            [&support, &missing, &open].map(|found| found.get(&owner).cloned().unwrap_or_default());
        let mut assumed = [None, None];
        if let Some(claim) = claim(problem, row).filter(|_| owner < MOST_SETTLED_ROWS && !missing.is_empty()) {
            for (holds, narrowing) in [false, true].into_iter().zip(&mut assumed) {
                let mut problem = problem.clone();
                Arc::make_mut(&mut problem.theory)
                    .sentences
                    .push(Sentence { formula: claim.clone().signed(holds).into(), span });
                // Not every query can be propagated as a sentence.
                *narrowing = Narrowing::find(problem, missing.iter().copied(), options)
                    .or_else(|error| if error.severity == Severity::Timeout { Err(error) } else { Ok(None) })?;
            }
        }
        let cells = missing.iter().flat_map(|cell| writer.cells(cell, lineage.missing[*cell].len(), &assumed));
        reasons.push(Reason {
            cells: row.cells.clone(),
            is_certain: row.is_certain,
            support: names.excerpts(data, support.into_iter()),
            missing: cells.sorted_by_key(|cell| cell.row.as_ref().map(|row| row.position)).collect(),
            open: open
                .iter()
                .map(|(symbol, args)| application(problem, &problem.vocabulary[*symbol].label, args))
                .collect(),
        });
    }
    Ok(Why { reasons, ranking, ..Why::without_answer(Status::Ok) })
}

fn by_owner(found: &HashMap<Application, BTreeSet<usize>>) -> std::collections::HashMap<usize, Vec<&Application>> {
    let pairs =
        found.iter().sorted().flat_map(|(application, owners)| owners.iter().map(move |&owner| (owner, application)));
    pairs.into_group_map()
}

/// Returns the sentence that says that a possible row is there, if a sentence can say that.
fn claim(problem: &Problem, row: &AnswerRow) -> Option<Formula> {
    let ([(template, values)], false) = (&row.conditions[..], row.is_certain) else { return None };
    let Subject::Formula(formula) = &*template.1 else { return None };
    let mut formula = formula.clone();
    template.0.iter().zip(values).for_each(|(variable, &value)| formula.substitute(variable, &Term::Element(value)));
    let vocabulary = &problem.vocabulary;
    let is_listed =
        |symbol| vocabulary.twins.iter().any(|twin| (twin.symbol, twin.knowledge) == (symbol, Knowledge::Listed));
    formula
        .symbols()
        .into_iter()
        .all(|symbol| vocabulary[symbol].span.is_some() || is_listed(symbol))
        .then(|| formula.renumbered(0))
}

struct Writer<'a> {
    data: Data<'a>,
    names: &'a RowNames,
    allowed: &'a Narrowing,
}

impl Writer<'_> {
    /// Returns the cells of tables behind a missing value. `assumed` has what is left of it if the row is false, and if
    /// true.
    fn cells(
        &self,
        cell @ (symbol, key): &Application,
        rows: usize,
        assumed: &[Option<Narrowing>; 2],
    ) -> Vec<MissingCell> {
        let is_function = self.data.input.problem.vocabulary[*symbol].output.is_some();
        let columns = key.iter().positions(|&cell| cell == Value::MISSING).chain(is_function.then_some(key.len()));
        let spell = |value| self.data.cell(*symbol, key.len(), value).1.to_string();
        let allowed = self.allowed.of(cell);
        let [true_if, false_if] = assumed.each_ref().map(|left| beyond(left.as_ref()?.of(cell), allowed, &spell));
        let end = |end: Value| if end.is_infinite() { String::new() } else { spell(end) };
        let values = match allowed {
            Values::Any => None,
            Values::Between([least, most]) => Some(format!("{}..{}", end(*least), end(*most))),
            Values::Among(values) => Some(values.iter().map(|&value| spell(value)).join(", ")),
        };
        let names = self.names.of(cell);
        let names = Vec::from_iter(names.iter().cloned().map(Some).chain(names.is_empty().then_some(None)));
        let cell = |(column, row): (usize, Option<RowName>)| {
            let (column, (values, true_if, false_if)) = (
                self.data.cell(*symbol, column, Value::MISSING).0,
                (values.clone(), true_if.clone(), false_if.clone()),
            );
            MissingCell { row, column, values, true_if, false_if, rows }
        };
        columns.cartesian_product(names).map(cell).collect()
    }
}

/// Describes the allowed values that are not among those that are `left`, if there are any.
fn beyond(left: &Values, allowed: &Values, spell: &dyn Fn(Value) -> String) -> Option<String> {
    let parts = match (left, allowed) {
        (Values::Among(left), Values::Among(all)) => {
            all.iter().filter(|value| !left.contains(value)).map(|&value| spell(value)).collect()
        }
        (_, Values::Any) | (Values::Among(_), _) if let Some(only) = left.only() => {
            vec![format!("not {}", spell(only))]
        }
        (Values::Between(left), _) => {
            let is_narrower = |end: &Direction| {
                let own = left[*end as usize];
                !own.is_infinite() && !matches!(allowed, Values::Between(all) if all[*end as usize] == own)
            };
            let side = |end: Direction| format!("{} {}", ["below", "above"][end as usize], spell(left[end as usize]));
            Direction::BOTH.into_iter().filter(is_narrower).map(side).collect()
        }
        _ => Vec::new(),
    };
    (!parts.is_empty()).then(|| parts.join(" or "))
}

#[cfg(test)]
mod tests {
    use super::begins_with;

    #[test]
    fn a_row_begins_with_its_first_cells_however_those_are_quoted() {
        let row = ["Smith, J.", "\"a b\"", "7..9"].map(str::to_owned);
        for cells in ["Smith, J.", "'Smith, J.', a b", "\"Smith, J.\",\"a b\", 7..9"] {
            assert!(begins_with(&row, cells), "{cells}");
        }
        for cells in ["Smith", "a b", "Smith, J., a", "Smith, J., a b, 7..9, more"] {
            assert!(!begins_with(&row, cells), "{cells}");
        }
    }
}
