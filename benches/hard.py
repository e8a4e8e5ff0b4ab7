"""Random problems that are small to ground and hard to search. Nothing here knows whether one has a model.

Where an expert would break a symmetry by hand, the data does it, so that both systems have that help.
"""

from collections.abc import Iterable, Sequence
from itertools import product
from random import Random

from generate import RULESETS, Problem, Row, column


def problem(name: str, structure: str = "", facts: str = "", **tables: Sequence[Row]) -> Problem:
    """The ruleset of this name. A table `F_ct` holds the rows of `F` that are certainly true."""
    named = {symbol.replace("_", "."): rows for symbol, rows in tables.items()}
    return Problem(RULESETS / f"{name}.idp", named, [], structure, facts=facts)


def pairs(random: Random, nodes: int, count: int) -> list[tuple[int, int]]:
    """Different pairs of different nodes, the smaller first."""
    found: set[tuple[int, int]] = set()
    while len(found) < count:
        x, y = sorted(random.sample(range(nodes), 2))
        found.add((x, y))
    return sorted(found)


def colouring(random: Random, nodes: int, edges: int, colours: int) -> Problem:
    """A uniform random graph. A clique, found greedily, is coloured already."""
    graph = pairs(random, nodes, edges)
    neighbours: list[set[int]] = [set() for _ in range(nodes)]
    for x, y in graph:
        neighbours[x].add(y)
        neighbours[y].add(x)
    clique: list[int] = []
    candidates = set(range(nodes))
    while candidates and len(clique) < colours:
        clique.append(max(sorted(candidates), key=lambda node: len(neighbours[node])))
        candidates &= neighbours[clique[-1]]
    given = [(node, colour) for colour, node in enumerate(clique)]
    return problem("colouring", Node=column(range(nodes)), Colour=column(range(colours)), Edge=graph, ColourOf_ct=given)


def latin_square(random: Random, order: int) -> list[list[int]]:
    """Row by row, each a random matching of the columns with the symbols that they lack."""
    lacking = [list(range(order)) for _ in range(order)]

    def match(place: int, place_of: dict[int, int], seen: set[int]) -> bool:
        for symbol in random.sample(lacking[place], len(lacking[place])):
            if symbol not in seen:
                seen.add(symbol)
                if symbol not in place_of or match(place_of[symbol], place_of, seen):
                    place_of[symbol] = place
                    return True
        return False

    square = []
    for _ in range(order):
        place_of: dict[int, int] = {}
        for place in random.sample(range(order), order):
            match(place, place_of, set())
        square.append(sorted(place_of, key=place_of.__getitem__))
        for symbol, place in place_of.items():
            lacking[place].remove(symbol)
    return square


def latin(random: Random, order: int, holes: int, changes: int) -> Problem:
    """A square with `holes` empty cells in each row and column, and so a solution, until some givens are changed.

    A change puts a symbol in that its row and its column lack, so no two givens clash.
    """
    square, pattern, indices = latin_square(random, order), latin_square(random, order), range(order)
    given = {(r, c): square[r][c] for r, c in product(indices, indices) if pattern[r][c] >= holes}
    while changes:
        r, c = random.choice(list(given))
        if lacking := set(indices) - {symbol for (row, place), symbol in given.items() if row == r or place == c}:
            given[r, c] = random.choice(sorted(lacking))
            changes -= 1
    cells = [(r, c, symbol) for (r, c), symbol in given.items()]
    return problem("latin", Row=column(indices), Column=column(indices), Symbol=column(indices), Cell_ct=cells)


def queens(_: Random, size: int) -> Problem:
    return problem("queens", Index=column(range(1, size + 1)), Diagonal=column(range(1, 2 * size)))


def blocked_queens(random: Random, size: int, free: int) -> Problem:
    """All but `free` squares of each row and column are blocked."""
    pattern, indices = latin_square(random, size), range(1, size + 1)
    blocked = [(r, c) for r, c in product(indices, indices) if pattern[r - 1][c - 1] >= free]
    return problem("blocked_queens", Index=column(indices), Diagonal=column(range(1, 2 * size)), Blocked=blocked)


def golfers(_: Random, groups: int, size: int, weeks: int) -> Problem:
    """The first week is given, and so are the groups in which the members of its first group play later."""
    first = [(golfer, 0, golfer // size) for golfer in range(groups * size)]
    later = [(golfer, week, golfer) for golfer in range(min(size, groups)) for week in range(1, weeks)]
    return problem(
        "golfers",
        Golfer=column(range(groups * size)),
        Week=column(range(weeks)),
        Group=column(range(groups)),
        Size=[(size,)],
        GroupOf_ct=first + later,
    )


def both_ways(edges: Iterable[tuple[int, int]]) -> list[Row]:
    return list(sorted({edge for x, y in edges for edge in [(x, y), (y, x)]}))


def spanning_tree(random: Random, hubs: int, leaves: int, degree: int) -> Problem:
    """Each leaf is joined to `degree` hubs, and the hubs take turns. A node may have two children."""
    turns = random.sample(range(hubs), hubs)
    edges = []
    for leaf in range(hubs, hubs + leaves):
        if len(turns) < degree:
            turns += random.sample([hub for hub in range(hubs) if hub not in turns], hubs - len(turns))
        edges += [(leaf, hub) for hub in turns[:degree]]
        del turns[:degree]
    nodes = column(range(hubs + leaves))
    return problem("spanning_tree", Node=nodes, Root=[(0,)], Most=[(2,)], Edge=both_ways(edges))


def hamiltonian(random: Random, nodes: int, degree: int) -> Problem:
    """Random points of a square, each joined to the `degree` nearest."""
    points = [(random.randrange(10**6), random.randrange(10**6)) for _ in range(nodes)]
    edges = []
    for a, (x, y) in enumerate(points):
        nearest = sorted(((x - u) ** 2 + (y - v) ** 2, b) for b, (u, v) in enumerate(points) if b != a)
        edges += [(a, b) for _, b in nearest[:degree]]
    return problem("hamiltonian", Node=column(range(nodes)), Start=[(0,)], Edge=both_ways(edges))


def hamiltonian_grid(random: Random, width: int, height: int) -> Problem:
    """A grid, numbered at random. It has a tour if it has an even number of nodes."""
    names = random.sample(range(width * height), width * height)
    across = [(names[node - 1], names[node]) for node in range(len(names)) if node % width]
    down = list(zip(names, names[width:], strict=False))
    return problem("hamiltonian", Node=column(range(len(names))), Start=[(0,)], Edge=both_ways(across + down))
