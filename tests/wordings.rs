//! The wordings in `wordings.txt` give the same answers at about the same counted work, and that work follows the data.
//!
//! `CERTES_WORDING=rank` runs the questions whose names have that text, and prints their work.

use itertools::Itertools;

use certes::{Certainty, KnowledgeBase, Options, Statistics, Status, Table};

const SIZES: [i64; 2] = [300, 3000];
/// The greatest element of `Value`.
const RANGES: [i64; 3] = [100, 5000, 1_000_000_000];

const VOCABULARY: &str = "type Order isa int  type Shop isa int  type Item isa int
    At(Order) : Shop  Of(Order) : Item  Time(Order) : Value  Amount(Order) : Value  Price(Order) : Value
    Code(Order) : Order  Next(Order) : Order  Late(Order)  Link(Order, Order)";
/// Each of these is declared where a wording uses it.
const OPEN: [&str; 5] =
    ["Path(Order, Order)", "Mark(Order)", "partial Cost(Order) : nat", "Start(Order) : Value", "List(Item) : Value"];

/// The numbers of shops and of items stay the same, so that their groups grow. One price in fifty is missing.
fn load(theory: &str, orders: i64, range: i64) -> KnowledgeBase {
    let scattered = |salt: i64, limit: i64| (0..orders).map(move |r| ((r + salt) * 7919 % 10_007).pow(2) * 31 % limit);
    let table = Table::default()
        .column("id", 0..orders)
        .column("shop", scattered(1, 11))
        .column("item", scattered(2, 23))
        .column("time", scattered(3, range))
        .column("amount", scattered(4, range - 1).map(|amount| amount + 1))
        .column("price", scattered(2, 23).zip(1..).map(|(item, r)| (r % 50 != 0).then_some(item * 4)))
        .column("code", (0..orders).rev())
        .column("next", (1..orders).chain([0]))
        .column("jump", scattered(5, orders));
    let late = (0..orders).step_by(3).join("; ");
    let links =
        (0..orders).zip(scattered(5, orders)).map(|(r, jump)| format!("{r}, {jump}; {r}, {}", (r + 1) % orders));
    let is_used = |symbol: &&str| theory.contains(symbol.trim_start_matches("partial ").split('(').next().unwrap());
    let text = format!(
        "vocabulary V {{ type Value = {{0..{range}}} isa int  {VOCABULARY}  {} }}  theory T : V {{ {theory} }}
         structure S : V {{ Order = table t(id)  At = table t(id -> shop)  Of = table t(id -> item)
           Time = table t(id -> time)  Amount = table t(id -> amount)  Price = table t(id -> price)
           Code = table t(id -> code)  Next = table t(id -> next)  Late = {{{late}}}  Link = {{{}}} }}",
        OPEN.into_iter().filter(is_used).join("  "),
        links.format("; ")
    );
    KnowledgeBase::loader()
        .text("wordings.idp", text)
        .table("t", table)
        .load()
        .unwrap_or_else(|error| panic!("{error}"))
}

fn work(statistics: &Statistics) -> u64 {
    statistics.sizes.iter().find(|size| size.0 == "work").expect("the work is counted").1
}

/// Returns the rows of a wording's query, and its work in a run of its own and in a session.
fn run(wording: &str, orders: i64, range: i64) -> (Vec<String>, [u64; 2]) {
    let start = wording.rfind("  {").or(wording.starts_with('{').then_some(0));
    let (theory, query) = wording.split_at(start.unwrap_or(wording.len()));
    let (base, options) = (load(theory, orders, range), Options::default().workers(1));
    let query = if query.is_empty() { "{r[Order]: r = 0}" } else { query };
    let answer = base.query(query, &options).unwrap_or_else(|error| panic!("{wording}\n{error}"));
    assert_eq!(answer.status(), &Status::Ok, "{wording}");
    let rows = answer.rows(Certainty::Certain).unwrap().map(|row| row.to_string()).collect();
    // A session shows every defined symbol in full, so it cannot leave out what a query does not ask for.
    if theory.contains("Path") {
        return (rows, [work(answer.statistics()); 2]);
    }
    let session = base.session(&options).unwrap();
    let started = work(session.statistics());
    (rows, [work(answer.statistics()), started + work(session.query(query).unwrap().statistics())])
}

/// Returns what is wrong with the wordings of one question.
fn faults(name: &str, wordings: &[&str], range: i64) -> Vec<String> {
    let runs = Vec::from_iter(wordings.iter().map(|wording| SIZES.map(|orders| run(wording, orders, range))));
    println!("{name}, {range}: {:?}", runs.iter().map(|[small, large]| [small.1, large.1]).collect_vec());
    let mut faults = Vec::new();
    for ((wording, [small, large]), mode) in wordings.iter().zip(&runs).cartesian_product(0..2) {
        // No wording needs to beat one pass over the table.
        let least = runs.iter().map(|[_, large]| large.1[mode]).min().unwrap().max(4 * SIZES[1] as u64);
        let fault = match () {
            () if large.0 != runs[0][1].0 => "gives other rows",
            () if large.1[mode] > 15 * small.1[mode].max(SIZES[0] as u64) => "grows faster than the data",
            () if large.1[mode] > 10 * least => "costs ten times what another does",
            () => continue,
        };
        faults.push(format!("{name}, up to {range}, {}: `{wording}` {fault}", ["once", "in a session"][mode]));
    }
    faults
}

#[test]
fn the_wording_of_a_question_does_not_decide_its_cost() {
    let lines =
        include_str!("wordings.txt").lines().filter(|line| !line.is_empty() && !line.starts_with('#')).collect_vec();
    let questions = lines.chunk_by(|_, next| next.starts_with(' ')).collect_vec();
    assert!(questions.len() >= 30);
    let chosen = std::env::var("CERTES_WORDING").unwrap_or_default();
    let cases = questions.into_iter().filter(|lines| lines[0].contains(&chosen)).cartesian_product(RANGES);
    let faults = cases
        .flat_map(|(lines, range)| faults(lines[0], &lines[1..].iter().map(|line| line.trim()).collect_vec(), range));
    assert_eq!(faults.map(|fault| fault + "\n").collect::<String>(), "");
}
