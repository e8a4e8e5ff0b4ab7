//! Problems over types that are too large to go through are ground on demand.

use serde_json::{Value, json};

use super::Folder;

fn expand(theory: &str, options: &[&str]) -> Value {
    let text = format!(
        "vocabulary V {{ type N = {{0..2000000000}} isa int  c : N  d : N  P(N)  Even(N)  F(N) : N  partial G(N) : N }}
        vocabulary Out {{ extern V::c/0:1 }}
        theory T : V {{ {{ !x: Even(x) <- x % 2 = 0. }}
        {theory} }}"
    );
    Folder::new(&text)
        .run(&[&["expand", "kb.idp", "--json", "--stats", "--timeout", "100", "--output", "Out"], options].concat())
        .json()
}

fn value_of_c(reply: &Value) -> &Value {
    &reply["models"][0]["c"][0][0]
}

#[test]
fn a_defined_predicate_is_looked_up_at_an_unknown_argument() {
    let reply = expand("Even(c). c > 1000000000.", &["--minimize", "c"]);
    assert_eq!(value_of_c(&reply), 1_000_000_002);
}

#[test]
fn functions_nest_over_a_huge_type() {
    let reply = expand("F(3) > 1000. F(F(3)) = 7. !x: F(3) = x & x < 9 => P(x). c = F(F(3)) + 1.", &[]);
    assert_eq!(value_of_c(&reply), 8);
    assert!(reply["stats"]["lookups"].as_u64().unwrap() > 0);
}

#[test]
fn equal_arguments_give_equal_results_without_trying_each() {
    for theory in ["P(c). ~P(d). c = d.", "F(c) < F(d). c = d.", "G(c) = 1. ~?y: G(d) = y. c = d."] {
        assert_eq!(expand(theory, &[])["status"], "unsatisfiable", "{theory}");
    }
}

#[test]
fn an_argument_outside_its_type_makes_a_lookup_false() {
    let reply = expand("P(c + 1999999997) | F(c + 1999999997) = 4.", &["--maximize", "c"]);
    assert_eq!(value_of_c(&reply), 3);
}

#[test]
fn statistics_name_what_was_delayed() {
    let reply = expand("P(5). !x: P(x) & x < 8 => P(x + 1). !x y: P(x) & P(y) => x + y ~= c.", &[]);
    let delayed = json!(reply["stats"]["delayed"]).to_string();
    assert!(delayed.contains("kb.idp:4: !x y: P(x) & P(y) => x + y ~= c"), "{delayed}");
}

#[test]
fn existentials_and_counts_over_endless_types_get_a_few_members_at_a_time() {
    let model = |theory: &str| {
        let text = format!("vocabulary V {{ P(int) }} theory T : V {{ {theory} }} structure S : V {{ }}");
        let reply = Folder::new(&text).run(&["expand", "kb.idp", "--json", "--timeout", "100"]).json();
        Vec::from_iter(reply["models"][0]["P"].as_array().unwrap().iter().map(|row| row[0].as_i64().unwrap()))
    };
    assert!(model("?x[int]: P(x) & x > 7.").iter().any(|&x| x > 7));
    let negatives = model("#{x[int]: P(x)} = 3. !x[int]: P(x) => x < -4.");
    assert!(negatives.len() == 3 && negatives.iter().all(|&x| x < -4), "{negatives:?}");
    let parts = model("sum{x[nat]: P(x): x} = 20. ~P(20). !x[int]: P(x) => x > 0.");
    assert!(parts.iter().sum::<i64>() == 20 && parts.len() > 1, "{parts:?}");
}

#[test]
fn a_witness_of_an_existential_may_be_any_text() {
    for ty in ["char", "string"] {
        let folder = Folder::new(&format!("vocabulary V {{ A({ty}) }} theory T : V {{ A(\"z\"). ?2 x[{ty}]: A(x). }}"));
        assert_eq!(
            folder.run(&["expand", "kb.idp", "--json"]).json()["models"][0]["A"].as_array().map(Vec::len),
            Some(2)
        );
    }
}
