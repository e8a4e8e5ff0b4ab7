#!/usr/bin/env python3
"""Times plain Datalog beside FlowLog, on one worker each: cold, and over a run of updates.

Both read the same CSV files, and must count the same rows. An update deletes an edge or puts it back. FlowLog gets
updates by a function call and counts the changed rows, while Certes gets them as JSON and writes those rows. The first
run builds benches/flowlog, which takes some minutes.
"""

import argparse
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from random import Random

from generate import BENCHES, Problem, Row
from measure import Bench, Cost

UPDATES = 200
Tables = dict[str, Sequence[Row]]


def edges(random: Random, nodes: int, count: int) -> list[Row]:
    return sorted({(random.randrange(nodes), random.randrange(nodes)) for _ in range(count)})


def closure(random: Random, size: int) -> tuple[int, Tables]:
    nodes = round(2 * size**0.5)
    return nodes, {"Edge": edges(random, nodes, 2 * nodes)}


def generation(random: Random, size: int) -> tuple[int, Tables]:
    nodes = round(5 * size**0.5)
    return nodes, {"Edge": [(random.randrange(child), child) for child in range(1, nodes)]}


def reachability(random: Random, size: int) -> tuple[int, Tables]:
    return size, {"Edge": sorted({*edges(random, size, 3 * size), (0, 1), (0, 2), (0, 3)})}


def points_to(random: Random, size: int) -> tuple[int, Tables]:
    """Functions of 50 variables, whose statements stay within them."""
    nodes = max(size // 500, 2) * 50

    def statements(count: int) -> list[Row]:
        return sorted({(x, x - x % 50 + random.randrange(50)) for x in random.choices(range(nodes), k=count)})

    counts = {"Edge": nodes, "Address": nodes // 2, "Load": nodes // 5, "Store": nodes // 5}
    return nodes, {name: statements(count) for name, count in counts.items()}


PROGRAMS: dict[str, Callable[[Random, int], tuple[int, Tables]]] = {
    "closure": closure,
    "generation": generation,
    "reachability": reachability,
    "points_to": points_to,
}


def peak_megabytes(process: int) -> float:
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM:")) * 1024 / 1e6


def follow(bench: Bench, inputs: list[str], updates: list[tuple[str, Row]]) -> tuple[Cost, list[int]]:
    """Returns the time of the updates with the session's peak memory, and how each changes the number of rows."""
    seconds, changes = 0.0, []
    with bench.session(inputs) as session:
        for sign, row in updates:
            taken, reply = session.ask("ok", {"op": "update", "assert" if sign == "+" else "retract": [f"Edge{row}"]})
            found = reply["changes"].get("Found", {"true": [], "false": []})
            seconds += taken
            changes.append(len(found["true"]) - len(found["false"]))
        return Cost(seconds, peak_megabytes(session.process.pid)), changes


def compare(bench: Bench, peer: str, name: str, size: int) -> list[float]:
    """Returns Certes's time and memory over FlowLog's, cold and then under updates."""
    random, folder = Random(bench.seed), bench.folder / name
    nodes, tables = PROGRAMS[name](random, size)
    problem = Problem(BENCHES / "datalog" / f"{name}.idp", tables, ["Found"], f"Node = {{0..{nodes - 1}}}")
    inputs, command = problem.write_for_certes(folder), [peer, name, str(folder / "data")]
    rows = random.sample(tables["Edge"], min(UPDATES // 2, len(tables["Edge"])))
    updates = [(sign, row) for sign in "-+" for row in rows]
    (folder / "updates").write_text("".join(f"{sign}{row[0]},{row[1]}\n" for sign, row in updates))

    ours, counts = bench.count(inputs)
    theirs, count = bench.cost(command)
    session, changes = follow(bench, inputs, updates)
    whole, output = bench.cost([*command, str(folder / "updates")])
    *sizes, seconds = output.split()
    if int(count) != counts["Found"]["true"] or list(map(int, sizes)) != [int(count), *changes]:
        raise SystemExit(f"{name}: Certes and FlowLog count different rows")
    pairs = {f"cold, {int(count):,} rows": (ours, theirs), "updates": (session, Cost(float(seconds), whole.megabytes))}
    ratios = []
    for label, (ours, theirs) in pairs.items():
        ratios += [ours.seconds / theirs.seconds, ours.megabytes / theirs.megabytes]
        print(f"{name:13}{label:22} certes {ours}   flowlog {theirs}   x{ratios[-2]:.2f} x{ratios[-1]:.2f}", flush=True)
    return ratios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("programs", nargs="*", metavar="PROGRAM", help=f"any of {', '.join(PROGRAMS)} (default: all)")
    parser.add_argument("--size", type=int, default=1_000_000, help="about the number of rows (default: %(default)s)")
    parser.add_argument("--runs", type=int, default=3, help="runs to take the median of (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--certes", default=str(BENCHES.parent / "target/release/certes"), help="the binary")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the problems here")
    args = parser.parse_args()
    if unknown := set(args.programs) - set(PROGRAMS):
        parser.error(f"there is no program {', '.join(sorted(unknown))}: choose among {', '.join(PROGRAMS)}")
    target = BENCHES.parent / "target/flowlog"
    build = ["cargo", "build", "--quiet", "--release", "--locked", "--target-dir", str(target)]
    subprocess.run(build, cwd=BENCHES / "flowlog", check=True)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(args.certes, 1, args.runs, args.seed, args.keep or Path(scratch))
        peer = str(target / "release/flowlog-peer")
        ratios = [compare(bench, peer, name, args.size) for name in args.programs or PROGRAMS]
    means = map(statistics.geometric_mean, zip(*ratios, strict=True))
    print("geometric means: cold x{:.2f} time, x{:.2f} memory; updates x{:.2f} time, x{:.2f} memory".format(*means))


if __name__ == "__main__":
    main()
