#!/usr/bin/env python3
"""Times Certes as its problems grow, and as it gets more workers and processes. Whole processes.

growth propagates the linear problems of measure.py at SIZE elements and below, with one worker and with two. Two
runs at once show what the machine's second core is worth for that work.
huge propagates a colouring of ten times SIZE nodes.
syntax loads the same graph from CSV files and from a structure.
churn makes a tenth of SIZE random assertions and retractions in a session on a graph of SIZE nodes.
names makes SIZE updates that each bring a new name or retract it, in a session with a journal, and then restarts it.
paths finds the shortest distances in a graph of a tenth of SIZE nodes, and follows changed weights in a session.
cluster propagates in one process and in two on this machine, and compares their memory.
"""

import argparse
import heapq
import json
import socket
import statistics
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from random import Random

import generate
from generate import BENCHES, Problem
from measure import BESIDE_CLINGO, HEADLINE, Bench, Cost, report

PARTS = ["growth", "huge", "syntax", "churn", "names", "paths", "cluster"]
LINEAR = [*HEADLINE, "chain"]


def free_addresses(count: int) -> list[str]:
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    addresses = [f"127.0.0.1:{listener.getsockname()[1]}" for listener in listeners]
    for listener in listeners:
        listener.close()
    return addresses


def resident_megabytes(process: int) -> float:
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmRSS:")) * 1024 / 1e6


def distances(lengths: dict[tuple[int, int], int]) -> dict[int, int]:
    """The distance from node 0 to each node that it reaches, by Dijkstra's algorithm."""
    roads: dict[int, list[tuple[int, int]]] = {}
    for (x, y), length in lengths.items():
        roads.setdefault(x, []).append((y, length))
    found: dict[int, int] = {}
    queue = [(0, 0)]
    while queue:
        distance, x = heapq.heappop(queue)
        if x not in found:
            found[x] = distance
            for y, length in roads.get(x, []):
                heapq.heappush(queue, (distance + length, y))
    return found


def plot(times: dict[str, dict[int, Cost]], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, costs in times.items():
        axes.loglog(list(costs), [cost.seconds for cost in costs.values()], marker="o", label=name)
    axes.set(xlabel="elements", ylabel="seconds, one worker")
    axes.grid(alpha=0.3)
    axes.legend()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "certes"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None, "Format": None, "Type": None})


@dataclass
class Scale:
    bench: Bench
    size: int
    written: dict[tuple[str, int], list[str]] = field(default_factory=dict)

    def inputs(self, name: str, size: int) -> list[str]:
        if (name, size) not in self.written:
            problem = BESIDE_CLINGO[name](Random(self.bench.seed), size)
            self.written[name, size] = problem.write_for_certes(self.bench.folder / f"{name}-{size}")
        return self.written[name, size]

    def growth(self, name: str) -> dict[int, Cost]:
        sizes = [self.size * share // 100 for share in (1, 3, 10, 30, 100)]
        costs = {size: self.bench.count(self.inputs(name, size))[0] for size in sizes[:-1]}
        small, (large, shared, beside) = costs[self.size // 10], self.on_one_and_two_cores(name)
        print(
            f"  {name:13}{small} ->{large}   time x{large.seconds / small.seconds:4.1f}, "
            f"memory x{large.megabytes / small.megabytes:4.1f}   "
            f"two workers {shared}, {large.seconds / shared.seconds:.2f} times as fast; "
            f"two runs at once do {2 * large.seconds / beside.seconds:.2f} times the work",
            flush=True,
        )
        return {**costs, self.size: large}

    def on_one_and_two_cores(self, name: str) -> list[Cost]:
        """One worker, two, and one beside another process. They take turns, so that a slow spell falls on all."""
        one, two = (replace(self.bench, workers=workers, runs=1) for workers in (1, 2))
        inputs, turns = self.inputs(name, self.size), []
        for _ in range(self.bench.runs):
            (alone, counts), (shared, others) = one.count(inputs), two.count(inputs)
            if others != counts:
                raise SystemExit(f"{name}: one worker gives {counts}, but two give {others}")
            with ThreadPoolExecutor() as threads:
                (beside, _), _ = threads.map(one.count, [inputs, inputs])
            turns.append((alone, shared, beside))
        sides = zip(*turns, strict=True)
        return [Cost(statistics.median(c.seconds for c in side), max(c.megabytes for c in side)) for side in sides]

    def huge(self) -> None:
        cost, _ = replace(self.bench, runs=1).count(self.inputs("colouring", 10 * self.size))
        print(f"huge          colouring of {10 * self.size:,} nodes: {cost}")

    def syntax(self) -> None:
        problem = generate.colouring(Random(self.bench.seed), self.size)
        lines = [
            f"{name.replace('.ct', '<ct>')} = {{ {'; '.join(', '.join(map(str, row)) for row in rows)} }}\n"
            for name, rows in problem.tables.items()
        ]
        structure = self.bench.folder / "graph.idp"
        structure.write_text(f"structure Generated : V {{\n{''.join(lines)}}}\n")
        ways = self.inputs("colouring", self.size), [str(problem.theory), str(structure), "--structure", "Generated"]
        tables, text = (self.bench.cost(self.bench.command("check", inputs))[0] for inputs in ways)
        print(f"syntax        {self.size:,} nodes load from CSV in {tables}, and from a structure in {text}")

    def churn(self) -> None:
        """Half of the updates are about colours, and half about edges. Each kind keeps about its number."""
        random = Random(self.bench.seed)
        problem = generate.colouring(random, self.size)
        count, given = self.size // 10, set(problem.tables["ColourOf.ct"])
        others = [row for row in random.sample(problem.solution, count) if row not in given]
        colours = [[f"ColourOf({x}) = {colour}" for x, colour in rows] for rows in (sorted(given), others)]
        edges = [[f"Edge({x}, {y})" for x, y in random.sample(problem.tables["Edge"], count)], []]
        times = []
        with self.bench.session(self.inputs("colouring", self.size)) as session:
            before = resident_megabytes(session.process.pid)
            for _ in range(count):
                present, absent = random.choice([colours, edges])
                retracts = not absent or random.random() < 0.5
                source, target = (present, absent) if retracts else (absent, present)
                position = random.randrange(len(source))
                source[position], source[-1] = source[-1], source[position]
                target.append(source.pop())
                times.append(session.update("ok", "retract" if retracts else "assert", target[-1]))
            after = resident_megabytes(session.process.pid)
        median, high = statistics.median(times), statistics.quantiles(times, n=100)[-1]
        print(
            f"churn         {count:,} updates: median {median * 1e3:.3f} ms, 99th percentile {high * 1e3:.3f} ms "
            f"(x{high / median:.1f}), worst {max(times) * 1e3:.1f} ms; memory {before:.0f} -> {after:.0f} MB"
        )

    def names(self) -> None:
        """The graph has a tenth of SIZE nodes. Each new node gets a colour and an edge, and goes again."""
        inputs = self.inputs("colouring", self.size // 10)
        stored, memory = [*inputs, "--store", str(self.bench.folder / "journal")], []
        with self.bench.session(stored) as session:
            for number in range(self.size // 2):
                node = f"guest_{number}"
                facts = f"Node({node})", f"Edge({node}, {number % 100})"
                session.update("ok", "assert", *facts)
                session.update("ok", "retract", *facts)
                if 2 * (number + 1) % (self.size // 100) == 0:
                    memory.append(resident_megabytes(session.process.pid))
        starts: list[list[float]] = [[], []]
        for _ in range(self.bench.runs):
            for times, arguments in zip(starts, (inputs, stored), strict=True):
                with self.bench.session(arguments) as session:
                    times.append(session.start)
        fresh, resumed = map(statistics.median, starts)
        print(
            f"names         {memory[0]:.0f} MB after {self.size // 100:,} updates, and {memory[-1]:.0f} MB after "
            f"{self.size:,}; in between a median of {statistics.median(memory):.0f} and at most {max(memory):.0f} MB\n"
            f"  a start takes {fresh:.3f} s, and a restart from the journal {resumed:.3f} s"
        )

    def paths(self) -> None:
        """Each node has three roads, with lengths up to 1,000."""
        random, nodes = Random(self.bench.seed), self.size // 10
        lengths = {(x, random.randrange(nodes)): random.randint(1, 1000) for x in range(nodes) for _ in range(3)}
        rows = [(*road, length) for road, length in lengths.items()]
        problem = Problem(BENCHES / "problems/paths.idp", {"Length": rows}, ["Distance"], f"Node = {{0..{nodes - 1}}}")
        inputs, times = problem.write_for_certes(self.bench.folder / "paths"), []
        cost, _ = self.bench.count(inputs)
        with self.bench.session(inputs) as session:
            for road in random.sample(sorted(lengths), 200):
                lengths[road] = random.randint(1, 1000)
                times.append(session.update("ok", "assert", f"Length{road} = {lengths[road]}"))
            answer = session.ask("ok", {"op": "query", "query": "{x d: Distance(x) = d}"})[1]
        if dict(answer["certain"]) != distances(lengths):
            raise SystemExit("paths: the distances are not those of Dijkstra's algorithm")
        print(f"paths         {nodes:,} nodes: propagate {cost}, a session starts in {session.start:.3f} s")
        report("a new length", times, session.start)

    def cluster(self, name: str) -> None:
        once, inputs = replace(self.bench, runs=1), self.inputs(name, self.size)
        alone, counts = once.count(inputs)
        hosts = self.bench.folder / "hosts"
        hosts.write_text("\n".join(free_addresses(2)))
        command = once.command("propagate", inputs, "--counts", "--json", "--hosts", str(hosts), "--process")
        with ThreadPoolExecutor() as threads:
            (first, output), (second, _) = threads.map(lambda process: once.cost([*command, process]), "01")
        if json.loads(output)["counts"] != counts:
            raise SystemExit(f"{name}: one process gives {counts}, but two give {output}")
        shares = " and ".join(f"{cost.megabytes / alone.megabytes:.2f}" for cost in (first, second))
        print(f"  {name:13}one process {alone}   two {first} and {second.megabytes:.0f} MB   {shares} of the memory")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--size", type=int, default=1_000_000, help="elements in a problem (default: %(default)s)")
    parser.add_argument("--runs", type=int, default=5, help="runs to take the median of (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the times of growth there")
    parser.add_argument("--certes", default=str(BENCHES.parent / "target/release/certes"), help="the binary")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(sorted(unknown))}: choose among {', '.join(PARTS)}")
    if args.size < 10_000 or args.runs < 1:
        parser.error("--size must be at least 10,000, and --runs at least 1")
    if not Path(args.certes).is_file():
        parser.error(f"there is no {args.certes}: run `cargo build --release`")
    parts = args.parts or PARTS
    with tempfile.TemporaryDirectory() as scratch:
        scale = Scale(Bench(args.certes, 1, args.runs, args.seed, Path(scratch)), args.size)
        if "growth" in parts:
            print(f"growth        from {args.size // 10:,} to {args.size:,} elements")
            times = {name: scale.growth(name) for name in LINEAR}
            if args.plot:
                plot(times, args.plot)
        others = {"huge": scale.huge, "syntax": scale.syntax, "churn": scale.churn, "names": scale.names}
        for name, part in {**others, "paths": scale.paths}.items():
            if name in parts:
                part()
        if "cluster" in parts:
            print(f"cluster       {args.size:,} elements")
            for name in HEADLINE:
                scale.cluster(name)


if __name__ == "__main__":
    main()
