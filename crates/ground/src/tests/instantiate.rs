//! The circuit for a sentence, before it is encoded.

use insta::assert_snapshot;
use itertools::Itertools;

use certes_base::{Semantics, Stop};
use certes_lang::logic::{Formula, Query};
use certes_solver::{Lit, Solver};

use super::classified;
use crate::atoms::{AtomBuilder, AtomTable};
use crate::classify::ClassifiedTheory;
use crate::clock::Clock;
use crate::delayed::DelayTable;
use crate::encode::Encoder;
use crate::input::{BoundedProblem, ElementCache};
use crate::instantiate::{Instantiator, JoinState};
use crate::lookup::Lookups;
use crate::plan::{Catalog, Planner};
use crate::print;
use crate::settings::{Grounding, Settings};
use crate::term::TermBuilder;

/// Instantiates one sentence. A variable that is not an atom is printed as `_` and its number.
fn circuit(symbols: &str, sentence: &str, data: &str, grounding: Grounding) -> String {
    let ClassifiedTheory { problem, bounds, sentences, .. } = &classified(symbols, sentence, data);
    let sentence = &sentences[0].sentence;
    let query = Query::new(Vec::new(), Formula::clone(&sentence.formula), sentence.span);
    let mut catalog = Catalog::default();
    let plan = Planner { problem, bounds, catalog: &mut catalog }.query(&query, grounding);

    let settings = Settings { semantics: Semantics::default(), grounding, is_logged: false, is_plain: false };
    let input = BoundedProblem { problem, bounds, elements: &ElementCache::new(problem) };
    let mut encoder = Encoder::new(Solver::new(settings.semantics), false, false);
    let mut atoms = AtomTable::new(problem, std::iter::empty());
    let mut state = JoinState::default();
    let mut delayed = DelayTable::default();
    state.grow(&catalog);
    delayed.grow(&catalog);
    let signal = Instantiator {
        input,
        delays: &catalog.delays,
        state: &mut state,
        delayed: &mut delayed,
        lookups: &mut Lookups::new(settings),
        atoms: AtomBuilder { input, defaults: &catalog.defaults, table: &mut atoms },
        terms: TermBuilder::new(problem, &mut encoder, Clock { stop: &Stop::default(), steps: &mut 0 }, &mut None),
    }
    .row(&plan, &[]);

    let name = |lit: Lit| {
        let atom = problem.vocabulary.declared().find_map(|symbol| {
            let (row, _) = atoms[symbol].literals.iter().find(|row| row.1 == lit)?;
            let row = row.iter().map(|&value| problem.pool.display(value)).join(", ");
            Some(format!("{}({row})", problem.vocabulary[symbol].label))
        });
        atom.unwrap_or_else(|| format!("_{}", lit.var().0))
    };
    print::signal(&encoder.circuit, signal.unwrap(), &name)
}

#[test]
fn the_bounds_remove_instances_and_conjuncts() {
    let data = "P<ct> = {1} P<cf> = {2}";
    assert_snapshot!(circuit("P(N) Q(N)", "!x: P(x) => Q(x).", data, Grounding::Eager), @"(Q(1) & (~P(3) | Q(3)))");
    assert_snapshot!(circuit("P(N)", "?x: P(x).", data, Grounding::Eager), @"true");
}

#[test]
fn a_count_is_a_threshold() {
    assert_snapshot!(circuit("P(N)", "#{x: P(x)} >= 2.", "", Grounding::Eager), @"(1 * P(1) + 1 * P(2) + 1 * P(3) >= 2)");
}

#[test]
fn an_unknown_argument_is_split_into_cases() {
    assert_snapshot!(circuit("P(N) C : N", "P(C).", "P<cf> = {2}", Grounding::Eager), @"((C(1) & P(1)) | (C(3) & P(3)))");
}

#[test]
fn lazy_grounding_makes_one_variable_and_no_atom() {
    assert_snapshot!(circuit("P(N)", "?x: P(x).", "", Grounding::Lazy), @"_1");
}
