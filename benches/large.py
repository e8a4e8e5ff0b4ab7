"""Random problems that are easy to search, if only the grounding is not written out. The pigeons need symmetry."""

import math
from itertools import accumulate
from random import Random

from generate import Problem, Row, column
from hard import problem


def machine(random: Random, jobs: int, horizon: int) -> Problem:
    """The jobs fill nine tenths of the horizon. Each window lies around the job's place in a hidden schedule."""
    shares = [random.randint(10, 100) for _ in range(jobs)]
    slots = [horizon * share // sum(shares) for share in shares]
    starts = [0, *accumulate(slots)]
    names = random.sample(range(jobs), jobs)
    margins = [[horizon * random.randint(0, 500) // 1000 for _ in range(jobs)] for _ in range(2)]
    return problem(
        "machine",
        f"Time = {{0..{horizon}}}",
        Job=column(range(jobs)),
        Duration=[(job, max(1, slots[place] * 9 // 10)) for place, job in enumerate(names)],
        Release=[(job, max(0, starts[place] - margins[0][place])) for place, job in enumerate(names)],
        Deadline=[(job, min(horizon, starts[place + 1] + margins[1][place])) for place, job in enumerate(names)],
    )


def packing(name: str, random: Random, count: int, width: int) -> Problem:
    """Squares that fill half of a square area. None is more than four times as wide as another."""
    shares = [random.randint(250, 1000) for _ in range(count)]
    scale = width / math.sqrt(2 * sum(share**2 for share in shares))
    sides = [(square, round(share * scale)) for square, share in enumerate(shares)]
    area: list[Row] = [(width,)]
    return problem(name, f"Length = {{0..{width}}}", Square=column(range(count)), Width=area, Height=area, Side=sides)


def squares(random: Random, count: int, width: int) -> Problem:
    return packing("squares", random, count, width)


def square_places(random: Random, count: int, width: int) -> Problem:
    return packing("square_places", random, count, width)


def hierarchy(random: Random, people: int, chiefs: int) -> Problem:
    return problem("hierarchy", Person=column(range(people)), Chief=column(random.sample(range(people), chiefs)))


def network(random: Random, hosts: int, servers: int) -> Problem:
    """As many hosts are in quarantine as are servers."""
    gateway, *others = random.sample(range(hosts), 1 + 2 * servers)
    return problem(
        "network",
        Host=column(range(hosts)),
        Gateway=[(gateway,)],
        Server=column(others[:servers]),
        Quarantined=column(others[servers:]),
    )


def maze(random: Random, rooms: int, keys: int, horizon: int) -> Problem:
    """A tree of rooms, each joined to one of the three before it. A key lies in an earlier room than it opens."""
    joined = [(room, random.randrange(max(0, room - 3), room)) for room in range(1, rooms)]
    locked = random.sample(range(2, rooms), keys)
    return problem(
        "maze",
        f"Time = {{0..{horizon}}}",
        f"time(0..{horizon}).\n",
        Room=column(range(rooms)),
        Key=column(range(keys)),
        Entrance=[(0,)],
        Goal=[(rooms - 1,)],
        Door=joined + [(b, a) for a, b in joined],
        Lies=[(key, random.randrange(1, room)) for key, room in enumerate(locked)],
        Opens=list(enumerate(locked)),
    )


def pigeons(_: Random, count: int) -> Problem:
    return problem("pigeons", Pigeon=column(range(count)), Hole=column(range(count - 1)))
