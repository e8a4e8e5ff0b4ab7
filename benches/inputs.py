#!/usr/bin/env python3
"""Times inputs that are long in one respect, at one size and at ten times that, and inputs beyond each limit."""

import argparse
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from random import Random

Files = dict[str, str]
CAP = 1 << 30
RUNS = 3


def propositions(size: int, theory: str) -> Files:
    return {"kb.idp": f"vocabulary V {{ {' '.join(f'p{n}' for n in range(size))} }} theory T : V {{ {theory} }}"}


def steps(size: int, step: str, between: str) -> str:
    return between.join(step.format(a=n - 1, b=n) for n in range(1, size))


def numbered(size: int, theory: str, structure: str = "") -> Files:
    vocabulary = f"vocabulary V {{ type N = {{0..{size}}} isa int  type T = {{a; b}}  P(N, T)  E(N, N) }}"
    return {"kb.idp": f"{vocabulary} theory X : V {{ {theory} }} structure S : V {{ {structure} }}"}


def predicates(size: int) -> Files:
    vocabulary = f"vocabulary V {{ type T = {{a; b}}  {' '.join(f'P{n}(T)' for n in range(size))} }}"
    return {"kb.idp": f"{vocabulary} theory X : V {{ P0(a). {steps(size, '!x: P{a}(x) => P{b}(x).', ' ')} }}"}


def constants(size: int, last: int) -> Files:
    vocabulary = f"vocabulary V {{ type T = {{0..{last}}} isa int  {' '.join(f'c{n} : T' for n in range(size))} }}"
    return {"kb.idp": f"{vocabulary} theory X : V {{ c0 = 1. {steps(size, 'c{a} =< c{b}.', ' ')} }}"}


def shapes(size: int) -> Files:
    """Each sentence gives a proposition a condition on earlier ones, so there is a model."""
    random = Random(1)

    def formula(depth: int, before: int) -> str:
        if not depth:
            return f"{random.choice(['', '~'])}p{random.randrange(before)}"
        left, right = (formula(random.randrange(depth), before) for _ in range(2))
        return f"({left} {random.choice(['&', '|', '=>', '<=>'])} {right})"

    return propositions(size, " ".join(f"{formula(3, n)} => p{n}." for n in range(1, size)))


def table(size: int, row: str) -> Files:
    text = "vocabulary V { type Item  type Price isa float  type Day  Sold(Item, Price, Day) }"
    rows = (row.format(n=n, cents=n % 100, day=n % 28 + 1, year=1000 + n % 999) for n in range(10 * size))
    return {"kb.idp": text, "Sold.csv": "item;price;day\n" + "\n".join(rows)}


LONG: dict[str, Callable[[int], Files]] = {
    "conjuncts": lambda n: propositions(n, f"p0 & {steps(n, '(p{a} => p{b})', ' & ')}."),
    "disjuncts": lambda n: propositions(n, f"{steps(n, 'p{b}', ' | ')}."),
    "sentences": lambda n: propositions(n, f"p0. {steps(n, 'p{a} => p{b}.', ' ')}"),
    "rules": lambda n: propositions(n, f"{{ p0. {steps(n, 'p{b} <- p{a}.', ' ')} }}"),
    "quantified conjuncts": lambda n: numbered(n, f"!x[T]: P(0, x) & {steps(n, '(P({a}, x) => P({b}, x))', ' & ')}."),
    "quantified sentences": lambda n: numbered(n, f"P(0, a). {steps(n, '!x: P({a}, x) => P({b}, x).', ' ')}"),
    "sentences over their own predicates": predicates,
    "sentences over their own constants": lambda n: constants(n, 3),
    "the same with a large range": lambda n: constants(n, 10**9),
    "sentences of many shapes": shapes,
    "rows of a structure, tenfold": lambda n: numbered(10 * n, "", f"E = {{{steps(10 * n, '{a}, {b}', '; ')}}}"),
    "rows with dates, tenfold": lambda n: table(n, "é{n};{n},{cents:02};{day}.1.{year}"),
    "clauses": lambda n: {"kb.cnf": f"p cnf {n} {n}\n1 0\n" + "".join(f"-{a} {a + 1} 0\n" for a in range(1, n))},
}

BEYOND: dict[str, Callable[[], Files]] = {
    "nesting": lambda: propositions(1, "(" * 10**6 + "p0" + ")" * 10**6 + "."),
    "negations": lambda: propositions(1, "~" * 10**6 + "p0."),
    "arity": lambda: {"kb.idp": f"vocabulary V {{ type T  P({', '.join('T' * 10**5)}) }}"},
    "variables": lambda: numbered(1, f"!{steps(10**5, 'x{b}[T]', ' ')}: true."),
    "digits": lambda: numbered(1, f"P({'9' * 10**6}, a)."),
    "includes": lambda: {"kb.idp" if n == 0 else f"{n}.idp": f'include "{n + 1}.idp"' for n in range(1000)},
    "line": lambda: {"kb.idp": "x" * (300 << 20)},
    "DIMACS variables": lambda: {"kb.cnf": "p cnf 2000000000 0\n"},
}


def seconds(binary: Path, command: str, files: Files, status: int) -> float:
    """The best of several runs. One that is to be refused has its address space capped."""

    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))

    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        data = [word for name in files if name.endswith(".csv") for word in ("--data", name)]
        line = [str(binary.resolve()), command, next(iter(files)), "--counts", *data]
        times = []
        for _ in range(RUNS):
            start = time.perf_counter()
            done = subprocess.run(line, cwd=folder, capture_output=True, preexec_fn=cap if status else None)
            times.append(time.perf_counter() - start)
            if done.returncode != status:
                raise SystemExit(f"exit {done.returncode}: {done.stderr[:1000].decode(errors='replace')}")
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--certes", type=Path, default=Path("target/release/certes"))
    parser.add_argument("--size", type=int, default=10_000)
    arguments = parser.parse_args()
    for name, beyond in BEYOND.items():
        print(f"{name:<36} refused in {seconds(arguments.certes, 'check', beyond(), 2):.2f} s", flush=True)
    for name, long in LONG.items():
        for command in ("propagate", "expand"):
            small, large = (seconds(arguments.certes, command, long(arguments.size * times), 0) for times in (1, 10))
            print(f"{name:<36} {command:<10} {small:.2f} s  {large:.2f} s  growth {large / small:.1f}", flush=True)


if __name__ == "__main__":
    main()
