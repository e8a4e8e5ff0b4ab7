//! The DIMACS export against the solver, which reads rules and thresholds natively, and the other two as text.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use certes_base::{Semantics, Sources, Stop};
use certes_solver::{Body, Constraint, DefinitionId, Int, Lit, Projection, Solver, Threshold, Var, Verdict};

use super::{Ground, asp, dimacs, text};

const SEMANTICS: [Semantics; 3] = [Semantics::WellFounded, Semantics::Stable, Semantics::Completion];

fn random_lit(random: &mut StdRng, vars: u32, negative: f64) -> Lit {
    Var(random.random_range(0..vars)).positive().signed(!random.random_bool(negative))
}

fn random_ground(seed: u64, semantics: Semantics) -> Ground {
    let random = &mut StdRng::seed_from_u64(seed);
    let (vars, negative) = (random.random_range(3..10), [0.05, 0.2, 0.5][seed as usize % 3]);
    let lits = |random: &mut StdRng, most| -> Vec<_> {
        (0..random.random_range(0..=most).max(random.random_range(0..3)))
            .map(|_| random_lit(random, vars, negative))
            .collect()
    };
    let threshold = |random: &mut StdRng| {
        let heaviest = [1, 5, 1000][random.random_range(0..3)];
        let terms: Vec<_> = lits(random, 7).into_iter().map(|lit| (lit, random.random_range(1..=heaviest))).collect();
        Threshold { bound: random.random_range(0..=terms.iter().map(|term| term.1).sum::<i64>() + 1), terms }
    };
    let mut constraints = Vec::new();
    for (head, definition) in (2..vars).flat_map(|var| [(Var(var), 0), (Var(var), 1)]) {
        if random.random_bool([0.7, 0.15][definition as usize]) {
            let body = match random.random_range(0..5) {
                0..2 => Body::All(lits(random, 3)),
                2..4 => Body::Any(lits(random, 3)),
                _ => Body::Threshold(threshold(random)),
            };
            constraints.push(Constraint::Rule { definition: DefinitionId(definition), head, body });
        }
    }
    match random.random_range(0..4) {
        0 => constraints.push(Constraint::Clause(lits(random, 4))),
        1 => constraints
            .push(Constraint::Threshold { guard: random_lit(random, vars, 0.3), threshold: threshold(random) }),
        _ => {}
    }
    let mut atoms: Vec<_> = (1..vars).map(|var| Var(var).positive().signed(random.random_bool(0.8))).collect();
    atoms.push(random_lit(random, vars, 0.5));
    Ground {
        vars: vars as usize,
        constraints: constraints.into_iter().map(|constraint| (constraint, None)).collect(),
        atoms: atoms.into_iter().zip(1..).map(|(lit, number)| (lit, format!("P({number})"))).collect(),
        semantics,
        ..Ground::default()
    }
}

/// Every model, as its values for `shown`. One that differs only elsewhere is listed again.
fn models(ground: &Ground, shown: &[Lit]) -> Vec<Vec<bool>> {
    let mut solver = Solver::new(ground.semantics);
    let vars = (1..ground.vars).map(|_| solver.new_var()).collect();
    ground.constraints.iter().for_each(|(constraint, _)| solver.add(constraint.clone()));
    solver.begin_enumeration(Projection { vars, ints: Vec::new(), reals: Vec::new() });
    let mut models = Vec::<Vec<_>>::new();
    while solver.solve(&[], u64::MAX, &Stop::default()) == Verdict::Satisfiable {
        models.push(shown.iter().map(|&lit| solver.value(lit)).collect());
        solver.exclude_model();
    }
    models.sort();
    models
}

fn read(cnf: &str) -> Ground {
    let mut lines = cnf.lines().filter(|line| !line.starts_with('c'));
    let header: Vec<usize> = lines.next().unwrap().split(' ').skip(2).map(|word| word.parse().unwrap()).collect();
    let lit = |word: &str| word.parse().map(|number: i32| Var(number.unsigned_abs()).positive().signed(number > 0));
    let clause = |line: &str| line.split(' ').filter(|&word| word != "0").map(|word| lit(word).unwrap()).collect();
    let constraints: Vec<_> = lines.map(|line| (Constraint::Clause(clause(line)), None)).collect();
    assert_eq!(constraints.len(), header[1]);
    Ground { vars: header[0] + 1, constraints, ..Ground::default() }
}

#[test]
fn dimacs_has_each_model_exactly_once() {
    let mut totals = [0; 3];
    for seed in 0..500 {
        for (semantics, total) in SEMANTICS.into_iter().zip(&mut totals) {
            let ground = random_ground(seed, semantics);
            let expected = models(&ground, &ground.named().map(|(lit, _)| lit).collect::<Vec<_>>());
            let named: Vec<_> = (1..=ground.atoms.len() as u32).map(|number| Var(number).positive()).collect();
            assert_eq!(models(&read(&dimacs(&ground).unwrap()), &named), expected, "seed {seed}, {semantics:?}");
            *total += expected.len();
        }
    }
    assert!(1000 < totals[0] && totals[0] < totals[1] && totals[1] < totals[2], "{totals:?}");
}

#[test]
fn thresholds_are_not_quadratic() {
    let size = |count: u32, bound: u32| {
        let terms = (1..=count).map(|var| (Var(var).positive(), 1)).collect();
        let threshold = Constraint::Threshold { guard: Lit::TRUE, threshold: Threshold { terms, bound: bound.into() } };
        let ground = Ground { vars: count as usize + 1, constraints: vec![(threshold, None)], ..Ground::default() };
        dimacs(&ground).unwrap().lines().count()
    };
    assert!(size(2000, 1999) < 10 * 2000 && size(2000, 1000) < 20 * 2000);
}

#[test]
fn text_and_asp_use_the_names_of_the_user() {
    let mut sources = Sources::default();
    let file = sources.add("a.idp", "{ P <- ~Q. }\nP | F = \"a\".".to_owned());
    let [p, q, f] = [1, 2, 3].map(|var| Var(var).positive());
    let rule = Constraint::Rule { definition: DefinitionId(0), head: p.var(), body: Body::All(vec![!q]) };
    let mut ground = Ground {
        vars: 4,
        constraints: vec![(Constraint::Clause(vec![p, !f]), Some(file.span(13, 25))), (rule, Some(file.span(0, 12)))],
        atoms: vec![(p, "P".to_owned()), (q, "Q".to_owned()), (f, "F = \"a\"".to_owned())],
        facts: vec!["R".to_owned()],
        ..Ground::default()
    };
    let statements =
        "// a.idp:1: { P <- ~Q. }\ndefinition 1: P <- ~Q.\n\n// a.idp:2: P | F = \"a\".\nP | ~(F = \"a\").\n";
    assert!(text(&ground, &sources).ends_with(statements));
    let program = asp(&ground).unwrap();
    assert!(program.starts_with("{ x2 }.\n{ x3 }.\nx1 :- not x2.\n:- not x1, x3.\n"), "{program}");
    assert!(program.ends_with("#show \"F = \\\"a\\\"\" : x3.\n#show \"R\" : #true.\n"), "{program}");

    ground.ints.push((Some("G".to_owned()), 0, 9));
    ground.constraints.push((Constraint::Linear { guard: q, terms: vec![(Int(0), 2)], bound: 7 }, None));
    assert!(text(&ground, &sources).contains("Q => 2 * G =< 7."));
    assert!(asp(&ground).is_err() && dimacs(&ground).is_err());
}
