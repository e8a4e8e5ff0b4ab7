use super::{fails, passes};

const LAMP: &str = "LTCvocabulary V {
      type Time isa int  Start : Time  partial Next(Time) : Time  type N = {0..2} isa int
      Press(Time)  On(Time)  Dark(Time)  Count(Time) : N  Limit : N }
    theory T : V {
      { On(Next(t)) <- On(t) <=> ~Press(t).  Dark(t) <- ~On(t). }
      { Count(Start) = 0.  Count(Next(t)) = Count(t) + 1 <- Press(t).  Count(Next(t)) = Count(t) <- ~Press(t). }
      !t: Press(t) => Count(t) < Limit. }
    structure S : V { Time = {0..3}  Start = 0  Next = {0 -> 1; 1 -> 2; 2 -> 3}  Limit = 2 }";

#[test]
fn the_runs_of_progression_are_the_models_over_as_many_steps() {
    let code = "stdoptions.nbmodels = 0
        local function runs(states, steps)
          local count = 0
          for _, state in ipairs(states) do count = count + (steps == 0 and 1 or runs(progress(T, state), steps - 1)) end
          return count
        end
        local first, step, start, double, single = initialise(T, S)
        assert(single == V_ss and double == V_bs and getvocabulary(step) == V_bs and getvocabulary(first[1]) == V_ss)
        assert(first[1][V_ss::Dark]() and #allmodels(start, newstructure(V_ss, 'Any')) == 5)
        return runs(first, 3), #allmodels(T, S)";
    assert_eq!(passes(LAMP, code), "11\t11\n");
}

#[test]
fn what_the_structure_says_of_the_start_holds_in_the_first_state() {
    let code = "stdoptions.nbmodels = 0  maketrue(S[V::Press], {0})  makefalse(S[V::Press], {1})
        local first = initialise(T, S)
        return #first, progress(T, first[1])[1][V_ss::Count]()";
    assert_eq!(passes(LAMP, code), "1\t1\n");
}

#[test]
fn an_invariant_needs_the_start_and_the_step() {
    let claims = [
        ("!t: On(t) <=> Count(t) = 1.", true),
        ("!t: Dark(t) | On(t).", true),
        ("!t: Count(t) =< Count(Next(t)).", true),
        ("!t: Count(t) < 2.", false),
        ("!t: Count(t) > 0.", false),
    ];
    for (claim, holds) in claims {
        assert_eq!(
            passes(&format!("{LAMP} theory I : V {{ {claim} }}"), "isinvariant(T, I, S)"),
            format!("{holds}\n"),
            "{claim}"
        );
    }
    let text = format!("{LAMP} theory I : V {{ !t: Count(t) =< Limit. }}  theory J : V {{ Limit = 2. }}");
    assert_eq!(passes(&text, "isinvariant(T, I), isinvariant(T, J), isinvariant(T, J, S)"), "true\tfalse\ttrue\n");
}

#[test]
fn a_statement_outside_the_calculus_is_named() {
    for statement in [
        "?t: On(t).",
        "!t: On(Next(Next(t))).",
        "!t u: On(t) => On(u).",
        "!t: t < 2 => On(t).",
        "!t: On(t) => On(Start).",
        "{ Dark(t) <- On(Next(t)). }",
    ] {
        fails(
            &format!("{LAMP} theory U : V {{ {statement} }}"),
            "initialise(U, S)",
            "no statement of the linear time calculus",
        );
    }
    fails(LAMP, "progress(T, S)", "should be a state, over `V_ss`");
}
