//! Loading, propagating and updating, inside one process. `measure.py` times whole processes beside clingo.

use criterion::Criterion;
use itertools::Itertools;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use certes::{KnowledgeBase, Loader, Options, Status};

const NODES: usize = 10_000;

fn loader(theory: &str, structure: &str) -> Loader {
    let structure = format!("structure Generated : V {{ {structure} }}");
    KnowledgeBase::loader().text("theory.idp", theory).text("generated.idp", structure).structure("Generated")
}

/// Edges from each node to `degree` random others.
fn edges(nodes: usize, degree: usize) -> Vec<(usize, usize)> {
    let mut random = StdRng::seed_from_u64(1);
    (0..nodes * degree).map(|edge| (edge / degree, random.random_range(0..nodes))).collect()
}

fn table<'a>(edges: impl IntoIterator<Item = &'a (usize, usize)>) -> String {
    format!("{{{}}}", edges.into_iter().map(|(x, y)| format!("{x}, {y}")).join("; "))
}

/// Consistent, because node `n` may have colour `n % 4`. Every eleventh node has it.
fn colouring() -> Loader {
    let edges = table(edges(NODES, 4).iter().filter(|(x, y)| x % 4 != y % 4));
    let given = (0..NODES).step_by(11).map(|node| format!("{node} -> {}", node % 4)).join("; ");
    let structure = format!("Node = {{0..{}}} Colour = {{0..3}} Edge = {edges} ColourOf<ct> = {{{given}}}", NODES - 1);
    loader(include_str!("../rulesets/colouring.idp"), &structure)
}

fn reachability() -> Loader {
    let links: Vec<_> = edges(NODES, 3).into_iter().unique().collect();
    let (all, up, down) = (table(&links), table(links.iter().step_by(2)), table(links.iter().skip(1).step_by(6)));
    let structure = format!("Host = {{0..{}}} Source = {{0}} Link = {all} Up<ct> = {up} Up<cf> = {down}", NODES - 1);
    loader(include_str!("../rulesets/reachability.idp"), &structure)
}

fn closure() -> Loader {
    loader(include_str!("problems/closure.idp"), &format!("Edge = {}", table(&edges(300, 2))))
}

fn main() -> Result<(), certes::Error> {
    let (mut criterion, options) = (Criterion::default().sample_size(20).configure_from_args(), Options::default());
    let sudoku = KnowledgeBase::loader().text("sudoku.idp", include_str!("../rulesets/sudoku.idp"));
    let problems =
        [("colouring", colouring()), ("reachability", reachability()), ("closure", closure()), ("sudoku", sudoku)];
    for (name, loader) in problems {
        let base = loader.load()?;
        assert_eq!(base.propagate(&options)?.status(), &Status::Ok);
        criterion.bench_function(&format!("load/{name}"), |bencher| bencher.iter(|| loader.load()));
        criterion.bench_function(&format!("propagate/{name}"), |bencher| bencher.iter(|| base.propagate(&options)));
    }

    let mut session = colouring().load()?.session(&options)?;
    for (name, literal) in [("colour", "ColourOf(1) = 1"), ("conflict", "ColourOf(0) = 1")] {
        criterion.bench_function(&format!("assert and retract/{name}"), |bencher| {
            bencher.iter(|| [session.update(&[], &[literal]).unwrap(), session.update(&[literal], &[]).unwrap()]);
        });
    }
    criterion.final_summary();
    Ok(())
}
