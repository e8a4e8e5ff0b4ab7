"""clingo, given what `certes ground` exports, counts as many models as `certes expand` does.

The problems are random and seeded. The export is ground in full and never rewritten, while the search may delay,
detect functions and Skolemise, so the two share little more than the reading of the theory.
"""

import json
import re
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from random import Random

import clingo
import pytest
from conftest import Certes

SEEDS = range(120)
VOCABULARY = """vocabulary V {{
  type N = {{0..2}} isa int
  type Wide = {{0..70}} isa int
  A  P(N)  Q(N)  R(N, N)  {partial} F(N) : N  At(Wide)
}}"""
# Each leaves `At` at most one row, or it would have too many models to count.
UNIQUENESS = ["?1 w: At(w).", "?=<1 w: At(w).", "!v w: At(v) & At(w) => v = w.", "?w: !v: At(v) <=> v = w."]
COMPARISONS = ["=", "~=", "<", "=<", ">", ">="]


class Generator:
    """Writes one knowledge base. Its recursion is positive, so every definition is total."""

    def __init__(self, seed: int) -> None:
        self.random = Random(seed)
        self.variables: list[str] = []
        self.predicates = {"A": 0, "P": 1, "Q": 1, "R": 2}

    def scoped(self, inside: Callable[[str], str]) -> str:
        self.variables.append(f"x{len(self.variables)}")
        text = inside(f"{self.variables[-1]}[N]")
        self.variables.pop()
        return text

    def term(self, depth: int = 1) -> str:
        kind = self.random.randrange(6 if depth else 4)
        if kind == 4:
            return f"F({self.term(depth - 1)})"
        if kind == 5:
            return f"({self.term(depth - 1)} {self.random.choice('+-*%')} {self.term(depth - 1)})"
        return self.random.choice(self.variables) if kind and self.variables else str(self.random.randrange(3))

    def atom(self) -> str:
        name, arity = self.random.choice(list(self.predicates.items()))
        return f"{name}({', '.join(self.term() for _ in range(arity))})" if arity else name

    def formula(self, depth: int) -> str:
        choice, below = self.random.choice, depth - 1
        match self.random.randrange(9 if depth else 3):
            case 0 | 1:
                return choice(["", "~"]) + self.atom()
            case 2:
                return f"({self.term()} {choice(COMPARISONS)} {self.term()})"
            case 3 | 4 | 5:
                return f"({self.formula(below)} {choice(['&', '|', '|', '=>', '<=>'])} {self.formula(below)})"
            case 6:
                name = choice(["sum", "sum", "prod", "min", "max"])
                members = self.scoped(lambda variable: f"{variable}: {self.formula(0)}: {self.term()}")
                return f"({name}{{{members}}} {choice(COMPARISONS)} {self.term()})"
            case _:
                quantifier = choice(["!", "!", "?", "?", "?1 ", "?=<1 "])
                return self.scoped(lambda variable: f"({quantifier}{variable}: {self.formula(below)})")

    def definition(self) -> str:
        del self.predicates["Q"]
        start = self.scoped(lambda variable: f"!{variable}: Q(x0) <- {self.formula(1)}.")
        self.predicates["Q"] = 1
        step = self.random.choice(["?y: Q(y) & R(y, x)", "#{y: Q(y) & R(x, y)} >= 2", "?y: Q(y) & F(y) = x"])
        return f"{{ {start} !x: Q(x) <- {step}. }}"

    def numbers(self) -> str:
        """A sentence that confines `At`, and another with a number in it that only has to exist."""
        low = self.random.randrange(68)
        window = f"!w: At(w) => {low} =< w & w + {self.term()} =< {low + 3}."
        return f"{window} {self.formula(0)} | ?u[Wide]: !w: At(w) => w + {self.term()} < u < {low + 4}."

    def text(self) -> str:
        random = self.random
        theory = [f"{self.formula(3)}." for _ in range(random.randint(1, 2))]
        theory += [self.definition()] if random.random() < 0.5 else []
        has_numbers = random.random() < 0.5
        theory += [random.choice(UNIQUENESS), self.numbers()] if has_numbers else []
        pairs = [f"{x}, {y}" for x in range(3) for y in range(3)]
        random.shuffle(pairs)
        data = [f"R<ct> = {{{'; '.join(pairs[:3])}}}", f"R<cf> = {{{'; '.join(pairs[3:7])}}}"]
        data += [f"P = {{{random.randrange(3)}}}"] if random.random() < 0.5 else []
        data += [] if has_numbers else ["At = {}"]
        blocks = [f"theory T : V {{ {' '.join(theory)} }}", f"structure S : V {{ {' '.join(data)} }}"]
        return "\n".join([VOCABULARY.format(partial=random.choice(["", "partial"])), *blocks])


def expanded(certes: Certes, *args: str | Path) -> int:
    done = certes.run("expand", *args, "--count", "--json")
    assert done.returncode in (0, 1), done.stderr
    return int(json.loads(done.stdout)["count"])


def exported(certes: Certes, notation: str, *args: str | Path) -> str:
    done = certes.run("ground", *args, "--format", notation)
    assert done.returncode == 0, done.stderr
    return str(done.stdout)


def answer_sets(program: str) -> int:
    control = clingo.Control(["--models=0", "--warn=none"])
    control.add(program)
    control.ground([("base", [])])
    control.solve()
    return int(control.statistics["summary"]["models"]["enumerated"])


def assignments(dimacs: str) -> int:
    command = [sys.executable, "-m", "clingo", "--mode=clasp", "--quiet", "--models=0"]
    done = subprocess.run(command, input=dimacs, capture_output=True, text=True, timeout=300, check=False)
    found = re.search(r"Models\s*: (\d+)$", done.stdout, re.MULTILINE)
    assert found, done.stdout + done.stderr
    return int(found[1])


@pytest.mark.parametrize("seed", SEEDS)
def test_clingo_counts_the_same_models_of_a_random_problem(certes: Certes, tmp_path: Path, seed: int) -> None:
    path, text = tmp_path / "random.idp", Generator(seed).text()
    path.write_text(text)
    count = expanded(certes, path)
    assert answer_sets(exported(certes, "asp", path)) == count, text
    assert assignments(exported(certes, "dimacs", path)) == count, text


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("golfers", 8),
        ("hierarchy", 3),
        ("latin", 1),
        ("maze", 1),
        ("network", 384),
        ("pigeons", 0),
        ("square_places", 4),
    ],
)
def test_clingo_counts_the_models_that_an_example_states(certes: Certes, root: Path, name: str, count: int) -> None:
    path = root / "rulesets" / f"{name}.idp"
    assert expanded(certes, path) == count
    assert answer_sets(exported(certes, "asp", path)) == count
    assert assignments(exported(certes, "dimacs", path)) == count
