"""What the procedures in IDP3's tests of propagation and of definitions assert.

Certes does not run procedures, so their claims are restated here: for each symbol, exactly which rows are true
and which false. Where a procedure asks for less than follows, the whole of what follows is expected.
"""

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
