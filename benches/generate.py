"""Random problems of a chosen size. Each is consistent, because its facts are drawn around a hidden solution."""

import csv
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

BENCHES = Path(__file__).resolve().parent
RULESETS = BENCHES.parent / "rulesets"
COLOURS = ["red", "green", "blue", "yellow"]

Row = tuple[int | str, ...]


@dataclass
class Problem:
    """A theory and its data. A table is named as `--data` expects; for clingo, `Up.ct` becomes `up_ct`.

    What is no table goes to Certes as `structure`, and to clingo as `facts`.
    """

    theory: Path
    tables: dict[str, Sequence[Row]]
    derived: list[str]
    structure: str = ""
    solution: list[Row] = field(default_factory=list)
    facts: str = ""

    def write_for_certes(self, folder: Path) -> list[str]:
        """Writes the data, and returns the arguments that load it."""
        data, structure = folder / "data", folder / "generated.idp"
        data.mkdir(parents=True, exist_ok=True)
        for name, rows in self.tables.items():
            with (data / f"{name}.csv").open("w", newline="") as file:
                writer = csv.writer(file, lineterminator="\n")
                writer.writerow(f"c{column}" for column in range(len(rows[0])))
                writer.writerows(rows)
        structure.write_text(f"structure Generated : V {{ {self.structure} }}\n")
        return [str(self.theory), str(structure), "--structure", "Generated", "--data", str(data)]

    def write_for_clingo(self, folder: Path) -> list[str]:
        """Writes the data, and returns the files of the whole program."""
        facts = folder / "facts.lp"
        with facts.open("w") as file:
            file.write(self.facts)
            for name, rows in self.tables.items():
                predicate = name.lower().replace(".", "_")
                file.writelines(f"{predicate}({','.join(map(str, row))}).\n" for row in rows)
        return [str(BENCHES / "problems" / f"{self.theory.stem}.lp"), str(facts)]


def column(elements: Iterable[int | str]) -> list[Row]:
    return [(element,) for element in elements]


def draw(random: Random, among: Sequence[int], *excluded: int) -> int:
    while (found := random.choice(among)) in excluded:
        pass
    return found


def successors(random: Random, size: int, degree: int) -> list[Row]:
    """Edges from each node to `degree` different others."""
    return [(x, (x + step) % size) for x in range(size) for step in random.sample(range(1, size), degree)]


def colouring(random: Random, size: int) -> Problem:
    """Four colours, three edges a node, and a tenth of the nodes coloured."""
    nodes = range(size)
    hidden = [random.choice(COLOURS) for _ in nodes]
    edges: list[Row] = []
    for x in nodes:
        neighbours: set[int] = set()
        while len(neighbours) < 3:
            if hidden[y := random.choice(nodes)] != hidden[x]:
                neighbours.add(y)
        edges += [(x, y) for y in sorted(neighbours)]
    solution: list[Row] = list(enumerate(hidden))
    tables: dict[str, Sequence[Row]] = {
        "Node": column(nodes),
        "Colour": column(COLOURS),
        "Edge": edges,
        "ColourOf.ct": random.sample(solution, size // 10),
    }
    return Problem(RULESETS / "colouring.idp", tables, ["ColourOf"], solution=solution)


def packages(random: Random, size: int) -> Problem:
    """Each package has two dependencies, a conflict and a need that two others meet. One in a hundred is chosen."""
    everything = range(size)
    shuffled = random.sample(everything, size)
    inside, outside = shuffled[: size // 2], shuffled[size // 2 :]
    installed = set(inside)
    depends: list[Row] = []
    conflicts: list[Row] = []
    provides: list[Row] = []
    for p in everything:
        friends, foes = (inside, outside) if p in installed else (everything, everything)
        first = draw(random, friends, p)
        second = draw(random, friends, p, first)
        provider = draw(random, friends, p)
        depends += [(p, first), (p, second)]
        conflicts.append((p, draw(random, foes, p, first, second)))
        provides += [(provider, p), (draw(random, everything, p, provider), p)]
    tables: dict[str, Sequence[Row]] = {
        "Package": column(everything),
        "Feature": column(everything),
        "Depends": depends,
        "Conflicts": conflicts,
        "Needs": [(p, p) for p in everything],
        "Provides": provides,
        "Installed.ct": column(inside[: size // 100]),
    }
    return Problem(RULESETS / "packages.idp", tables, ["Installed"])


def reachability(random: Random, size: int) -> Problem:
    """Three links a host: half are up, a fifth are down, and the rest are unknown."""
    links = successors(random, size, 3)
    shuffled = random.sample(links, len(links))
    up, down = shuffled[: len(links) // 2], shuffled[-(len(links) // 5) :]
    # A source whose links are all up is unlikely to be cut off, which would leave nothing to derive.
    degrees = [0] * size
    for x, _ in up:
        degrees[int(x)] += 1
    tables: dict[str, Sequence[Row]] = {
        "Host": column(range(size)),
        "Source": [(degrees.index(max(degrees)),)],
        "Link": links,
        "Up.ct": up,
        "Up.cf": down,
    }
    return Problem(RULESETS / "reachability.idp", tables, ["Up", "Reachable"])


def closure(random: Random, size: int) -> Problem:
    """Two edges a node. The closure is quadratic, so the nodes are few enough for about six rows per `size`."""
    nodes = math.isqrt(10 * size)
    tables: dict[str, Sequence[Row]] = {"Node": column(range(nodes)), "Edge": successors(random, nodes, 2)}
    return Problem(BENCHES / "problems" / "closure.idp", tables, ["Path"])


def chain(random: Random, size: int) -> Problem:
    """Each step implies the next, and the first holds."""
    steps = random.sample(range(size), size)
    tables: dict[str, Sequence[Row]] = {
        "Step": column(range(size)),
        "Next": list(zip(steps, steps[1:], strict=False)),
        "Holds.ct": column(steps[:1]),
    }
    return Problem(BENCHES / "problems" / "chain.idp", tables, ["Holds"])


def budget(random: Random, size: int) -> Problem:
    """Prices up to 100, of which between a tenth and a half must be spent. One item in a hundred is bought."""
    tables: dict[str, Sequence[Row]] = {
        "Item": column(range(size)),
        "Price": [(item, random.randint(1, 100)) for item in range(size)],
        "Bought.ct": column(range(size // 100)),
    }
    structure = f"Money = {{0..{25 * size}}} Least = {5 * size} Most = {25 * size}"
    return Problem(RULESETS / "budget.idp", tables, ["Bought"], structure)


def jobs(random: Random, horizon: int, count: int = 40) -> Problem:
    """Each job waits for two earlier ones. The solution holds each job's earliest and latest start."""
    unit = horizon // 1000
    duration = [random.randint(1, 1000 // (2 * count)) * unit for _ in range(count)]
    deadline = [random.randint(500, 1000) * unit for _ in range(count)]
    before = [(a, b) for b in range(1, count) for a in random.sample(range(b), min(b, 2))]
    earliest, latest = [0] * count, [end - length for end, length in zip(deadline, duration, strict=True)]
    for a, b in before:
        earliest[b] = max(earliest[b], earliest[a] + duration[a])
    for a, b in reversed(before):
        latest[a] = min(latest[a], latest[b] - duration[a])
    tables: dict[str, Sequence[Row]] = {
        "Job": column(range(count)),
        "Duration": list(enumerate(duration)),
        "Deadline": list(enumerate(deadline)),
        "Before": before,
    }
    windows: list[Row] = list(zip(earliest, latest, strict=True))
    return Problem(RULESETS / "jobs.idp", tables, ["Start"], f"Time = {{0..{horizon}}}", windows)
