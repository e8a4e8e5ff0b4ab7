"""What clingo knows after grounding and propagation, before it makes its first choice."""

import clingo
from generate import Row


class FirstChoice(clingo.Propagator):
    """Notes the value of each atom when the solver first has to choose, or has found its model without a choice."""

    def __init__(self, predicates: set[str]) -> None:
        self.predicates = predicates
        self.literals: list[tuple[clingo.Symbol, int]] = []
        self.values: list[bool | None] | None = None

    def init(self, init: clingo.PropagateInit) -> None:
        for name, arity, _ in init.symbolic_atoms.signatures:
            if name in self.predicates:
                atoms = init.symbolic_atoms.by_signature(name, arity)
                self.literals += [(atom.symbol, init.solver_literal(atom.literal)) for atom in atoms if atom.literal]

    def note(self, assignment: clingo.Assignment) -> None:
        if self.values is None:
            self.values = [assignment.value(literal) for _, literal in self.literals]

    def decide(self, thread_id: int, assignment: clingo.Assignment, fallback: int) -> int:
        self.note(assignment)
        return fallback

    def check(self, control: clingo.PropagateControl) -> None:
        self.note(control.assignment)


def derive(files: list[str], symbols: list[str]) -> dict[str, dict[str, set[Row]]]:
    """The true and the unknown rows of each symbol. All others are false."""
    names = {symbol.lower(): symbol for symbol in symbols}
    control, observer = clingo.Control(["--solve-limit=1", "--warn=none"]), FirstChoice(set(names))
    control.register_propagator(observer)
    for file in files:
        control.load(file)
    control.ground([("base", [])])
    control.solve()
    if observer.values is None:
        raise SystemExit("clingo finds the problem inconsistent")
    found: dict[str, dict[str, set[Row]]] = {symbol: {"true": set(), "unknown": set()} for symbol in symbols}
    for (atom, _), value in zip(observer.literals, observer.values, strict=True):
        if value is not False:
            row = tuple(a.number if a.type == clingo.SymbolType.Number else a.name for a in atom.arguments)
            found[names[atom.name]]["true" if value else "unknown"].add(row)
    return found
