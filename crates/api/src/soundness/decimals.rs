//! Unknown decimals against brute force over a range of them.
//!
//! One random theory is loaded with `X` in that range, as a `float` that sentences keep to it, and as a `float` that an
//! equation fixes. So a scaled integer, the simplex method and a substituted term must all give the same models.

use std::collections::BTreeSet;

use itertools::Itertools;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use certes_base::Status;
use certes_base::value::Number;
use certes_lang::logic::{Interpretation, Problem, Truth};
use certes_solve::options::Options;

use super::base;
use super::cases::{brute_force, groundings};
use super::seeds::{check_seeds, seeds_up_to, showing};
use crate::certainty::Certainty;
use crate::goal::Goal;
use crate::structure::Structure;

const RANGE: &str = "{-0.50..9.75}";

fn pick(random: &mut StdRng, options: &[&str]) -> String {
    (*options.choose(random).unwrap()).to_owned()
}

/// Returns a term without `X`, with at most two decimal places.
fn discrete(random: &mut StdRng) -> String {
    pick(
        random,
        &["0.5", "1.25", "-0.1", "K", "K * 0.35", "Price(K)", "sum{i: Buy(i): Price(i)}", "if(Buy(1), 0.75, 2)"],
    )
}

/// Returns a term that is linear in `X`.
fn linear(random: &mut StdRng, depth: u32) -> String {
    let Some(less) = depth.checked_sub(1) else { return "X".to_owned() };
    let (inner, other) = (linear(random, less), discrete(random));
    match random.random_range(0..10) {
        0..=3 => format!("({inner} {} {other})", pick(random, &["+", "-", "*"])),
        4 => format!("({inner} / ({other}))"),
        5 => format!("abs({inner} - {other})"),
        6 => format!("{}({inner}{})", pick(random, &["floor", "ceil", "round"]), pick(random, &["", ", 1"])),
        7 => format!("{}({inner}, {other})", pick(random, &["min", "max"])),
        8 => format!("sum{{i: Buy(i): {inner}}}"),
        _ => inner,
    }
}

fn sentence(random: &mut StdRng) -> String {
    let comparison = pick(random, &["=", "~=", "<", "=<", ">", ">="]);
    let guard = pick(random, &["", "", "Buy(2) =>", "K = 1 <=>"]);
    format!("{guard} {} {comparison} {}.", linear(random, 2), discrete(random))
}

/// The value of `X`, that of `K`, and what is bought.
type Atoms = [Vec<String>; 3];
const SHOWN: [&str; 3] = ["X", "K", "Buy"];

fn rows(structure: Structure<'_>, name: &str, truth: Truth) -> Vec<String> {
    let rows = structure.symbol(name).unwrap().rows(truth).into_iter().flatten();
    rows.map(|row| row.elements().join(", ")).collect()
}

fn plain(model: &Problem) -> Atoms {
    SHOWN.map(|name| {
        let id = model.vocabulary.declared().find(|&id| model.vocabulary[id].name == name).unwrap();
        let Interpretation::Closed(rows) = &model.structure.symbols[id.index()] else { unreachable!() };
        rows.rows().map(|row| model.pool.display(row[0]).to_string()).collect()
    })
}

fn number(text: &str) -> Option<Number> {
    Number::parse(text)?.ok()
}

#[test]
fn a_range_a_real_and_a_fixed_term_have_the_models_of_brute_force() {
    check_seeds(seeds_up_to(8), |seed, tuning| {
        let random = &mut StdRng::seed_from_u64(seed);
        let (fixed, declared) = (discrete(random), pick(random, &["X : ", "X : ", "partial X : "]));
        let own = [
            "0.3 < X < 0.4 | 1.2 =< X =< 1.3.".to_owned(),
            format!("X = {fixed} + K."),
            format!("{{ X = {fixed} <- Buy(1).  X = 0.5 <- ~Buy(1) & K = 1. }}"),
        ];
        let theory = format!("{} {} {}", own[seed as usize % 3], sentence(random), sentence(random));
        let text = |ty: &str, more: &str| {
            format!(
                "vocabulary V {{ type I = {{1..2}} isa int  type M = {RANGE} isa float  {declared}{ty}  K : I  Buy(I)  Price(I) : float }}
                 theory T : V {{ {theory} {more} }}  structure S : V {{ Price = {{1 -> 1.1; 2 -> 2.25}} }}"
            )
        };
        let in_range = text("M", "");
        let models = brute_force(&base(&in_range, tuning).input.to_problem(), Default::default());
        let expected = models.iter().map(plain).sorted().collect_vec();
        let values = BTreeSet::from_iter(expected.iter().flat_map(|atoms| atoms[0].clone()));
        let is_always_defined = expected.iter().all(|atoms| !atoms[0].is_empty());
        let on_step = ["M(X).", "X = round(X, 2)."][seed as usize % 2];
        for text in [in_range, text("float", if seed % 3 == 0 { on_step } else { "" })] {
            showing(&text, || {
                let base = base(&text, tuning);
                for (how, options) in groundings() {
                    let found = base.expand(&Goal::default(), &options).unwrap();
                    let found = found
                        .map(|model| SHOWN.map(|name| rows(model.as_ref().unwrap().structure(), name, Truth::True)));
                    assert_eq!(found.sorted().collect_vec(), expected, "{how:?}");
                }
                let Some(least) = values.iter().filter_map(|value| number(value)).min() else { return };
                let best = base.expand(&Goal::default().models(1).minimize("X"), &Options::default()).unwrap().next();
                assert_eq!(rows(best.unwrap().unwrap().structure(), "X", Truth::True), [least.to_string()]);

                let exact = base.propagate(&Options::default().exact()).unwrap();
                let [certain, unknown] =
                    [Truth::True, Truth::Unknown].map(|truth| rows(exact.structure().unwrap(), "X", truth));
                assert_eq!(certain.len() == 1, values.len() == 1 && is_always_defined);
                assert_eq!(BTreeSet::from_iter(certain.into_iter().chain(unknown)), values);

                let answer = base.query("{v[float]: v = X}", &Options::default()).unwrap();
                assert_eq!(answer.status(), &Status::Ok);
                let cell = answer.rows(Certainty::Possible).unwrap().exactly_one().ok().unwrap().elements().join("");
                let (from, to) = cell.split_once("..").unwrap_or((&cell, &cell));
                let is_within =
                    |value| number(from).is_none_or(|from| from <= value) && number(to).is_none_or(|to| value <= to);
                assert!(values.iter().filter_map(|value| number(value)).all(is_within), "{cell}");
            });
        }
        expected.len()
    });
}
