#!/usr/bin/env python3
"""Times the search of Certes beside clingo: whole processes, one thread each, and each prints its model.

hard runs seven families of puzzles. The sizes were chosen by clingo alone, which needs over a second for each.
large runs problems whose grounding is too large to write out, beside clingo on a small version of each.
modes runs all of these with --ground auto, lazy and eager.
features runs `propagate --exact` on feature models in DIMACS, beside clingo's cautious and brave runs together.
It also runs `propagate --probe`.
choices times the choices of a user in an exact session on the largest of those models, beside a cold run.
conflicts times `explain` on ever more choices in that model, the last of which contradicts the others.
"""

import argparse
import json
import statistics
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from random import Random

import hard
import large
from generate import BENCHES, Problem
from measure import UPDATES, Bench, Cost, report

PARTS = ["hard", "large", "modes", "features", "choices", "conflicts"]
CONFLICTS = 20
CLINGO = [sys.executable, "-m", "clingo"]
VERDICTS = ("satisfiable", "unsatisfiable")


@dataclass
class Instance:
    generator: Callable[..., Problem]
    sizes: tuple[int, ...]

    def __str__(self) -> str:
        return " ".join([self.generator.__name__, *map(str, self.sizes)])


def family(generator: Callable[..., Problem], *sizes: tuple[int, ...]) -> list[Instance]:
    return [Instance(generator, each) for each in sizes]


HARD = [
    *family(hard.colouring, (120, 840, 5), (130, 900, 5), (330, 1360, 4)),
    *family(hard.latin, (29, 11, 2), (30, 11, 0), (32, 12, 0), (33, 12, 0), (36, 12, 3)),
    *family(hard.queens, (250,), (400,)),
    *family(hard.blocked_queens, (48, 7), (60, 10), (64, 11), (65, 5), (75, 5)),
    *family(hard.golfers, (4, 3, 5), (13, 5, 8)),
    *family(hard.spanning_tree, (8, 17, 4), (12, 25, 3), (1500, 3000, 3)),
    *family(hard.hamiltonian, (700, 7), (900, 6)),
    *family(hard.hamiltonian_grid, (11, 13), (20, 20)),
]
# Each with its small version.
LARGE = [
    family(large.machine, (40, 1_000_000), (40, 1000)),
    family(large.hierarchy, (1000, 10), (100, 10)),
    family(large.squares, (20, 10_000), (20, 100)),
    family(large.square_places, (20, 10_000), (20, 100)),
    family(large.network, (100_000, 10), (500, 10)),
    family(large.maze, (30, 5, 100_000), (30, 5, 2000)),
    family(large.pigeons, (30,), (11,)),
]
# Enough to check that the encodings agree.
TINY = [
    *family(hard.colouring, (30, 90, 4), (30, 200, 4)),
    *family(hard.latin, (10, 5, 0), (10, 4, 1)),
    *family(hard.queens, (8,), (3,)),
    *family(hard.blocked_queens, (12, 8), (12, 3)),
    *family(hard.golfers, (3, 3, 4), (3, 3, 5)),
    *family(hard.spanning_tree, (5, 10, 3), (4, 9, 3)),
    *family(hard.hamiltonian, (30, 6)),
    *family(hard.hamiltonian_grid, (4, 4), (5, 5)),
    *family(large.machine, (8, 100)),
    *family(large.hierarchy, (10, 2)),
    *family(large.squares, (6, 20), (1, 1), (2, 3)),
    *family(large.square_places, (6, 20), (2, 3)),
    *family(large.network, (20, 3)),
    *family(large.maze, (10, 2, 30), (10, 2, 2)),
    *family(large.pigeons, (6,)),
]


@dataclass
class Run:
    cost: Cost
    verdict: str

    def __str__(self) -> str:
        return f"{self.cost}{' ' if self.verdict in VERDICTS else '+'}"


@dataclass
class Search:
    bench: Bench
    timeout: int

    def written(self, instance: Instance) -> tuple[list[str], list[str]]:
        """The arguments that load it: for Certes, and for clingo."""
        problem = instance.generator(Random(self.bench.seed), *instance.sizes)
        folder = Path(tempfile.mkdtemp(prefix=f"{str(instance).replace(' ', '-')}-", dir=self.bench.folder))
        return problem.write_for_certes(folder), problem.write_for_clingo(folder)

    def certes(self, inputs: list[str], *options: str) -> Run:
        command = self.bench.command("expand", inputs, "--json", "--timeout", str(self.timeout), *options)
        cost, output = self.bench.cost(command, (0, 1, 3))
        return Run(cost, json.loads(output)["status"])

    def clingo(self, program: list[str]) -> Run:
        command = [*CLINGO, "--warn=none", *program]
        # Run as a module, clingo may exit with 0 whatever it finds.
        cost, output = self.bench.cost(command, (0, 10, 20, 30))
        return Run(cost, next(line.lower() for line in output.splitlines() if line.lower() in VERDICTS))

    def beside_clingo(self, instance: Instance, small: Instance) -> float:
        """Returns how many times clingo's time Certes takes. After a timeout, marked +, that is a lower bound."""
        inputs, program = self.written(instance)
        ours, theirs = self.certes(inputs), self.clingo(program if small is instance else self.written(small)[1])
        if ours.verdict not in (theirs.verdict, "unknown"):
            raise SystemExit(f"{instance} is {ours.verdict} for Certes, but {small} is {theirs.verdict} for clingo")
        ratio = ours.cost.seconds / theirs.cost.seconds
        version = "" if small is instance else f"   on {small}"
        print(f"  {instance!s:27}{theirs.verdict:14}certes {ours}  clingo {theirs}  x{ratio:5.2f}{version}", flush=True)
        return ratio

    def modes(self, instance: Instance) -> float:
        """Returns how many times the better time of lazy and eager auto takes, or 1 if it takes under a second."""
        inputs, _ = self.written(instance)
        runs = {"auto": self.certes(inputs)}
        for mode in "lazy", "eager":
            # A mode that is slower than auto cannot be the better one, so it need not finish.
            patient = Search(self.bench, min(self.timeout, 1 + int(2 * runs["auto"].cost.seconds)))
            runs[mode] = patient.certes(inputs, "--ground", mode)
        if {run.verdict for run in runs.values()} >= set(VERDICTS):
            raise SystemExit(f"the modes disagree on {instance}")
        auto = runs["auto"].cost.seconds
        finished = [runs[mode].cost.seconds for mode in ("lazy", "eager") if runs[mode].verdict in VERDICTS]
        ratio = auto / min(finished, default=auto)
        print(f"  {instance!s:27}{'  '.join(f'{mode} {run}' for mode, run in runs.items())}  x{ratio:5.2f}", flush=True)
        return ratio if auto > 1 else 1

    def decided(self, model: Path, *options: str) -> tuple[Cost, int, int]:
        """The cost of propagating, and how many variables it finds true and false."""
        cost, output = self.bench.cost(self.bench.command("propagate", [str(model)], *options, "--counts", "--json"))
        counts = json.loads(output)["counts"].values()
        return cost, sum(count["true"] for count in counts), sum(count["false"] for count in counts)

    def consequences(self, model: Path, mode: str) -> tuple[float, int]:
        """The seconds that clingo takes, reading DIMACS itself, and how many variables it finds."""
        command = [*CLINGO, "--mode=clasp", f"--enum-mode={mode}", "--quiet", "--outf=2", str(model), "0"]
        cost, output = self.bench.cost(command, (0, 30))
        return cost.seconds, json.loads(output)["Models"]["Consequences"]["True"]

    def features(self, model: Path) -> None:
        ours, true, false = self.decided(model, "--exact")
        (cautious, always), (brave, sometimes) = (self.consequences(model, mode) for mode in ("cautious", "brave"))
        with model.open() as lines:
            never = next(int(line.split()[2]) for line in lines if line.startswith("p ")) - sometimes
        if (true, false) != (always, never):
            raise SystemExit(f"{model.stem}: Certes has {true} true and {false} false, but clingo {always} and {never}")
        print(
            f"  {model.stem:22}{true:4} true {false:4} false   certes {ours}   "
            f"clingo {cautious:6.3f} + {brave:6.3f} s   x{ours.seconds / (cautious + brave):5.2f}",
            flush=True,
        )
        (_, *plain), (probing, *probed) = self.decided(model), self.decided(model, "--probe")
        print(f"  {'':22}propagation decides {sum(plain)}, and probing {sum(probed)} in {probing}", flush=True)

    def choices(self, model: Path) -> None:
        """Each choice gives a random value to a random feature that is still open."""
        random, (cold, _, _) = Random(self.bench.seed), self.decided(model, "--exact")
        times: list[float] = []
        with self.bench.session([str(model), "--exact"]) as session:
            counts = session.ask("ok", {"op": "state", "counts": True})[1]["counts"]
            undecided = [name for name, count in counts.items() if count["unknown"]]
            while undecided and len(times) < UPDATES:
                literal = random.choice(["", "~"]) + json.dumps(random.choice(undecided))
                seconds, reply = session.ask("ok", {"op": "update", "assert": [literal]})
                times.append(seconds)
                undecided = [name for name in undecided if name not in reply["changes"]]
        print(f"choices       {model.stem}: a cold run {cold}")
        report("a choice", times, cold.seconds)

    def conflicts(self, model: Path) -> None:
        """After each random choice that has consequences, a new process explains why one of those cannot be denied."""
        random, (cold, _, _) = Random(self.bench.seed), self.decided(model, "--exact")
        chosen: list[str] = []
        conflicts: list[list[str]] = []
        with self.bench.session([str(model), "--exact"]) as session:
            counts = session.ask("ok", {"op": "state", "counts": True})[1]["counts"]
            undecided = [name for name, count in counts.items() if count["unknown"]]
            while undecided and len(conflicts) < CONFLICTS:
                name = random.choice(undecided)
                chosen.append(random.choice(["", "~"]) + json.dumps(name))
                changes = session.ask("ok", {"op": "update", "assert": chosen[-1:]})[1]["changes"]
                undecided = [other for other in undecided if other not in changes]
                if consequences := sorted(changes.keys() - {name}):
                    denied = random.choice(consequences)
                    conflicts.append([*chosen, ("~" if changes[denied]["true"] else "") + json.dumps(denied)])
        times: list[float] = []
        for literals in conflicts:
            facts = [f"--assert={literal}" for literal in literals]
            times.append(self.bench.cost(self.bench.command("explain", [str(model)], "--json", *facts))[0].seconds)
        print(f"conflicts     {model.stem}: a cold run {cold}")
        print(f"  {len(times)} explanations: median {statistics.median(times):.2f} s, worst {max(times):.2f} s")


def run(search: Search, args: argparse.Namespace) -> None:
    def chosen(instance: Instance) -> bool:
        return not args.only or any(str(instance).startswith(start) for start in args.only)

    puzzles = [instance for instance in (TINY if args.tiny else HARD) if chosen(instance)]
    pairs = [] if args.tiny else [pair for pair in LARGE if chosen(pair[0])]
    if "hard" in args.parts and puzzles:
        print("hard")
        ratios = [search.beside_clingo(instance, instance) for instance in puzzles]
        print(f"  geometric mean: {statistics.geometric_mean(ratios):.2f} times clingo's time")
    if "large" in args.parts and pairs:
        print("large")
        for instance, small in pairs:
            search.beside_clingo(instance, small)
    if "modes" in args.parts:
        print("modes")
        ratios = [search.modes(instance) for instance in puzzles + [instance for instance, _ in pairs]]
        print(f"  where auto takes over a second, at worst {max(ratios, default=1):.2f} times the better other mode")
    models = sorted(args.features.glob("*.dimacs"), key=lambda model: model.stat().st_size) if args.features else []
    if "features" in args.parts and models:
        print("features")
        for model in models:
            search.features(model)
    if "choices" in args.parts and models:
        search.choices(models[-1])
    if "conflicts" in args.parts and models:
        search.conflicts(models[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: hard, large)")
    parser.add_argument("--only", action="append", metavar="NAME", help="only the instances whose name begins so")
    parser.add_argument("--tiny", action="store_true", help="take tiny instances of every family, to check verdicts")
    parser.add_argument("--features", type=Path, metavar="FOLDER", help="the .dimacs files for the last three parts")
    parser.add_argument("--timeout", type=int, default=60, help="seconds for a run of Certes (default: %(default)s)")
    parser.add_argument("--runs", type=int, default=1, help="runs to take the median of (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=1, help="the sizes suit the default, %(default)s")
    parser.add_argument("--certes", default=str(BENCHES.parent / "target/release/certes"), help="the binary")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="write the problems to this new folder")
    args = parser.parse_args()
    args.parts = args.parts or ["hard", "large"]
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(sorted(unknown))}: choose among {', '.join(PARTS)}")
    if set(PARTS[-3:]) & set(args.parts) and not (args.features and any(args.features.glob("*.dimacs"))):
        parser.error("features, choices and conflicts need --features, a folder with .dimacs files")
    if args.timeout < 1 or args.runs < 1:
        parser.error("--timeout and --runs must be at least 1")
    if not Path(args.certes).is_file():
        parser.error(f"there is no {args.certes}: run `cargo build --release`")
    if args.keep and args.keep.exists():
        parser.error(f"{args.keep} exists already")
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        run(Search(Bench(args.certes, 1, args.runs, args.seed, folder), args.timeout), args)


if __name__ == "__main__":
    main()
