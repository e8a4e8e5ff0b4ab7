//! Lists the places where the data breaks a constraint.

use std::collections::BTreeMap;

use itertools::Itertools;

use certes_base::{Diagnostic, Span, Status};
use certes_data::{CellKind, Datum};
use certes_lang::logic::{Printer, Sentence, Term, Tuple};
use certes_solve::options::Options;

use crate::ask::ask;
use crate::doubts::{Doubts, queries};
use crate::evidence::{Evidence, Finder};
use crate::rows::{Application, Data, Excerpt, RowNames};

/// One place where the data breaks a constraint. A key or a dependency has one for each value of its left side.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Violation {
    /// The constraint, as it was stated.
    pub constraint: String,
    /// The left side of a key or a dependency. For a sentence that no row of a table breaks, its variables.
    pub instance: Vec<(String, Datum)>,
    /// The rows, with the cells that the constraint reads.
    pub rows: Vec<Excerpt>,
}

type Found = Vec<(Evidence, Vec<Tuple>)>;

fn find(mut finder: Finder, sentences: &[Sentence], options: &Options) -> Result<Found, Diagnostic> {
    let evidence = finder.evidence(sentences);
    let answers = ask(&finder.problem, &queries(&evidence), options)?.unwrap_or_default();
    let rows = answers.into_iter().map(|[mut certain, _]| {
        certain.sort(&finder.problem.pool);
        certain.rows().map(Tuple::from_slice).collect()
    });
    Ok(evidence.into_iter().zip(rows).collect())
}

/// Returns the violations in the order of their constraints and then of their rows.
///
/// The first are those of the data as it stands. With their cells set aside, some constraints may still not hold
/// together, since they need different values in a missing cell. The later of those then count as broken too.
pub fn violations(data: Data<'_>, options: &Options) -> Result<Vec<Violation>, Diagnostic> {
    let sentences = &data.input.problem.theory.sentences;
    let mut found = find(Finder::direct(data.input.to_problem()), sentences, options)?;
    let mut violations = describe(data, &found);
    found.iter_mut().for_each(|(own, _)| own.sites.retain(|site| data.tables.interprets(site.symbol)));
    let mut doubts = Doubts::of_rows(data.input, &found);
    doubts.relax(data.input, options)?;
    let problem = doubts.input.to_problem();
    let bare = |constraint: String| Violation { constraint, instance: Vec::new(), rows: Vec::new() };
    let is_new = |span: &&Span| found.iter().all(|(own, rows)| own.query.span != **span || rows.is_empty());
    for &span in doubts.left_out.iter().filter(is_new) {
        let own = Vec::from_iter(sentences.iter().filter(|sentence| sentence.span == span).cloned());
        let narrowed = describe(data, &find(Finder::narrowed(problem.clone()), &own, options)?);
        violations.extend(narrowed.is_empty().then(|| bare(data.origin.sources.quote(span))));
        violations.extend(narrowed);
    }
    // Facts and definitions can be in conflict without any sentence.
    let has_others =
        !problem.theory.definitions.is_empty() || data.input.listings().any(|(id, _)| !data.input.is_closed(id));
    if violations.is_empty()
        && has_others
        && let Status::Inconsistent(cause) = status(data, options)?
    {
        violations.push(bare(cause));
    }
    Ok(violations)
}

fn describe(data: Data<'_>, found: &Found) -> Vec<Violation> {
    let spans = Vec::from_iter(found.iter().map(|(own, _)| own.query.span).unique());
    let mut instances = BTreeMap::<_, (&Evidence, Vec<Application>)>::new();
    for (evidence, rows) in found {
        let constraint = spans.iter().position(|span| *span == evidence.query.span);
        for row in rows {
            let key = (constraint, evidence.is_dependency, &row[..evidence.instance.len()]);
            let (_, applications) = instances.entry(key).or_insert((evidence, Vec::new()));
            applications.extend(evidence.sites.iter().map(|site| evidence.application(site, row)));
        }
    }
    let names = RowNames::find(data, instances.values().flat_map(|own| &own.1));
    let problem = &data.input.problem;
    let violation = |((constraint, _, values), (evidence, applications)): ((_, _, &[_]), (&Evidence, Vec<_>))| {
        let rows = names.excerpts(data, applications.iter());
        let cell = |(term, &value): (&Term, _)| match term {
            Term::Apply(symbol, args) => data.cell(*symbol, args.len(), value),
            _ => (Printer::new(problem).term(term), Datum::of(value, CellKind::Any, &problem.pool)),
        };
        let instance = evidence.instance.iter().zip(values).filter(|_| evidence.is_dependency || rows.is_empty());
        let (instance, text) = (instance.map(cell).collect(), data.origin.sources.quote(evidence.query.span));
        (constraint, Violation { constraint: text, instance, rows })
    };
    let order = |(constraint, own): &(Option<usize>, Violation)| {
        (*constraint, Vec::from_iter(own.rows.iter().map(|row| row.row.position)))
    };
    let violations = instances.into_iter().map(violation).sorted_by_cached_key(order);
    // A sentence about two rows is broken in both of their orders.
    violations.dedup_by(|a, b| order(a) == order(b) && a.1.instance == b.1.instance).map(|own| own.1).collect()
}

/// Returns whether propagation finds a conflict, and which.
pub fn status(data: Data<'_>, options: &Options) -> Result<Status, Diagnostic> {
    let conflict = data.input.conflict().or(ask(&data.input.to_problem(), &[], options)?.err());
    Ok(conflict.map_or(Status::Ok, |conflict| Status::Inconsistent(data.origin.describe(&conflict, data.input))))
}
