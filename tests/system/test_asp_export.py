"""clingo derives from `certes rules --format asp` just what Certes derives."""

import clingo
import pytest

# For each example: its open symbol, a further fact that is consistent, and one that is not.
EXAMPLES = {
    "curriculum": ("Selected", "~Selected(french)", "~Selected(compilers)"),
    "colouring": ("ColourOf", "ColourOf(ch) = red", "ColourOf(fr) = blue"),
    "sudoku": ("Cell", "~(Cell(1, 1) = 3)", "Cell(1, 1) = 3"),
    "packages": ("Installed", "~Installed(bigdb)", "~Installed(newmail)"),
    "budget": ("Bought", "Bought(lamp)", "~Bought(screen)"),
}


def answer_sets(certes, *args):
    """Each answer set as {(symbol, value, row)}."""
    exported = certes.run("rules", *args, "--format", "asp")
    assert exported.returncode == 0, exported.stderr
    control = clingo.Control(["--models=2", "--warn=none"])
    control.add(exported.stdout)
    control.ground([("base", [])])
    with control.solve(yield_=True) as models:
        return [{read(*atom.arguments) for atom in model.symbols(shown=True)} for model in models]


def read(symbol, value, row):
    elements = (cell.number if cell.type == clingo.SymbolType.Number else cell.string for cell in row.arguments)
    return symbol.string, value.name, tuple(elements)


@pytest.mark.parametrize("with_fact", [False, True])
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_one_answer_set_is_the_propagation(certes, root, name, with_fact):
    symbol, fact, _ = EXAMPLES[name]
    args = [root / "rulesets" / f"{name}.idp", *(["--assert", fact] if with_fact else [])]
    entry = certes.propagate(*args)["symbols"][symbol]
    derived = {(symbol, value, tuple(row)) for value in entry.keys() - {"rest"} for row in entry[value]}
    assert derived
    assert answer_sets(certes, *args) == [derived]


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_inconsistent_input_has_no_answer_set(certes, root, name):
    args = [root / "rulesets" / f"{name}.idp", "--assert", EXAMPLES[name][2]]
    assert certes.propagate(*args)["status"] == "inconsistent"
    assert answer_sets(certes, *args) == []
