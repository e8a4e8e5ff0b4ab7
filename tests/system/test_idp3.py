"""What IDP3's own tests expect.

Those of propagation and of definitions have their claims restated here: for each symbol, exactly which rows are true
and which false. Where a procedure asks for less than follows, the whole of what follows is expected.
"""

import json

import pytest


def rows(*elements):
    return {(element,) for element in elements}


NOTHING = {"true": set(), "false": set()}
TEN = rows(*range(1, 11))

# None stands for an inconsistency.
CLAIMS = {
    "propagate/completion_regression": {"A": {"true": TEN}, "D": {"true": TEN}},
    "propagate/disjwithfalse": {"A": {"true": {()}, "false": set()}},
    "propagate/equality": {"P": {"true": {(x, x) for x in ("X1", "X2", "X3")}, "false": set()}},
    "propagate/geq": {"a": {"true": set(), "false": rows(0)}, "b": NOTHING},
    "propagate/leq-geq-bounds": {"p": {"true": rows(2), "false": set()}},
    "propagate/minemptyset2": {"p": {"true": set()}},
    "propagate/negimpl": {"p": {"true": rows(1, 2, 3), "false": set()}, "q": {"true": set(), "false": rows(1, 2, 3)}},
    "propagate/revimpl": {"p": NOTHING, "q": NOTHING},
    "definitiontests/even": {"even": {"true": rows(0, 2, 4), "false": rows(1, 3)}},
    "definitiontests/trivial": {"p": {"true": rows(0, 1), "false": set()}},
    "definitiontests/unfoundedset": {symbol: {"true": set(), "false": rows(0, 1)} for symbol in "pq"},
    "definitiontests/unknown": {"p": NOTHING},
    "definitiontests/unwellfounded": None,
    "definitiontests/unwellfoundedbutstable": None,
}


def test_every_file_has_its_claims(corpus):
    files = [file for folder in ("propagate", "definitiontests") for file in (corpus / "idp3" / folder).glob("*.idp")]
    assert {f"{file.parent.name}/{file.stem}" for file in files} == set(CLAIMS)


@pytest.mark.parametrize("name", CLAIMS)
def test_the_claims_hold(certes, corpus, name):
    file = corpus / "idp3" / f"{name}.idp"
    reply = certes.propagate(file)
    assert reply["status"] == ("ok" if CLAIMS[name] else "inconsistent")
    counts = certes.propagate(file, "--counts")["counts"]
    for symbol, claims in (CLAIMS[name] or {}).items():
        entry = reply["symbols"][symbol]
        listed = {tuple(row): value for value in ("true", "false", "unknown") for row in entry.get(value, [])}
        for value, expected in claims.items():
            assert {row: listed.get(row, entry["rest"]) for row in expected} == dict.fromkeys(expected, value)
            assert counts[symbol][value] == len(expected)


def files(corpus, folder):
    found = sorted((corpus / "idp3" / folder).glob("*.idp"))
    assert found
    return found


def results(certes, file, code):
    done = certes.run("run", file, "-e", code, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["results"]


def test_main_returns_one(certes, corpus):
    found = {file.stem: results(certes, file, "main()") for file in files(corpus, "simple")}
    # That one inspects the trace of IDP3's solver.
    assert {name for name, result in found.items() if result != ["1"]} == {"trailtest"}


def test_entailments(certes, corpus):
    for file in files(corpus, "entails"):
        found, expected = results(certes, file, "entails(T1, T2), isEntailed()")
        exit_code = certes.run("entails", file, "--theory", "T1", "--goal", "T2").returncode
        assert (found, exit_code) == (expected, 0 if expected == "true" else 1), file.name


def test_progressions(certes, corpus):
    code = """local state, steps = initialise(T, S)[1], -1
        while state and steps <= nbOfProgressions() do state, steps = progress(T, state)[1], steps + 1 end
        return steps - nbOfProgressions(), strict()"""
    for file in files(corpus, "progression/noException"):
        assert results(certes, file, code) in (["0", "true"], ["0", "false"], ["1", "false"]), file.name


def test_invariants(certes, corpus):
    code = """isinvariant(T, invar, S) == expectedInvariant(),
        ignoreProver ~= nil or isinvariant(T, invar) == (expectedProverInvariant or expectedInvariant)()"""
    for file in files(corpus, "progression/invariants"):
        assert results(certes, file, code) == ["true", "true"], file.name


def test_each_example_of_the_tutorial_has_a_model(certes, corpus):
    for file in files(corpus, "tutorial"):
        assert results(certes, file, "#modelexpand(T, S)") == ["1"], file.name
    tutorial = corpus / "idp3/tutorial"
    assert results(certes, tutorial / "con4.idp", "onemodel(T, S)[V::A]") == ["{ a }"]
    assert results(certes, tutorial / "coloring.idp", "#allmodels(T, S)") == ["72"]
    assert results(certes, tutorial / "coloring3.idp", "select(2, minimize(T, S, n_blue))") == ["true", "0"]


def test_a_printed_theory_loads_again(certes, corpus, tmp_path):
    """Printing once more gives the same text."""
    count = 0
    for file in sorted((corpus / "idp3/mx").glob("*/*.idp")):
        code = "T and getvocabulary(T) == V and tostring(V) .. tostring(T)"
        first = certes.run("run", file, "-e", code).stdout
        if first.startswith("vocabulary") and "extern" not in file.read_text(errors="replace"):
            (tmp_path / "again.idp").write_text(first)
            again = certes.run("run", tmp_path / "again.idp", "-e", code)
            assert again.stdout == first, (file.name, again.stderr)
            count += 1
    assert count > 100
