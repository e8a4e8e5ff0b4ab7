"""What is known about each symbol."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from certes import _display, _native
from certes._protocol import Verdict, failure
from certes.elements import Element, Interval, Row
from certes.errors import Error

if TYPE_CHECKING:
    import pandas

_WORDS = {True: "true", False: "false", None: "unknown"}
_MOST_ROWS = 10_000_000


class Relation:
    """The rows of a predicate, or of a function with the value last. Iterating gives the true ones."""

    def __init__(self, native: _native.Structure, name: str) -> None:
        self._native = native
        self.name = name
        self.columns, self.is_function, self._rest = native.declaration(name)

    @cached_property
    def true(self) -> list[Row]:
        """The rows that hold in every model."""
        return self._rows(True)

    @cached_property
    def false(self) -> list[Row]:
        """The rows that hold in none."""
        return self._rows(False)

    @cached_property
    def unknown(self) -> list[Row]:
        """All others."""
        return self._rows(None)

    def count(self, truth: bool | None = True) -> int | float:
        """How many rows are true, false or unknown, without listing them. It may be `math.inf`."""
        return self._native.count(self.name, truth)

    def truth(self, *row: Element) -> bool | None:
        """Whether a row holds, or None if that is not known."""
        if len(row) != len(self.columns):
            raise TypeError(f"a row of `{self.name}` has length {len(self.columns)}, not {len(row)}")
        if row in self._listed:
            return self._listed[row]
        in_runs = (truth for run, truth in self._runs.get(row[:-1], ()) if row[-1] in run)
        return next(in_runs, self._rest) if all(map(_may_hold, self._domains, row)) else False

    def __call__(self, *args: Element) -> Element | bool | None:
        """A function's value or a predicate's truth, or None if that is not known."""
        if not self.is_function:
            return self.truth(*args)
        if len(args) != len(self.columns) - 1:
            raise TypeError(f"`{self.name}` has arity {len(self.columns) - 1}, not {len(args)}")
        return self._values.get(args)

    def __contains__(self, row: Row | Element) -> bool:
        return self.truth(*(row if isinstance(row, tuple) else (row,))) is True

    def __iter__(self) -> Iterator[Row]:
        return iter(self.true)

    def __bool__(self) -> bool:
        return self.count() > 0

    def to_frame(self, truth: bool | None = True) -> pandas.DataFrame:
        """The true, false or unknown rows, under the names of their types."""
        return _display.frame(self.columns, self._rows(truth))

    def _rows(self, truth: bool | None) -> list[Row]:
        if (rows := self._native.rows(self.name, truth, sys.maxsize)) is not None:
            return rows
        if not self.count(truth):
            return []
        domains = [list(domain) for domain in self._domains if domain and not _runs_of(domain)]
        if len(domains) < len(self.columns) or self.count(truth) > _MOST_ROWS:
            raise Error(f"the {_WORDS[truth]} rows of `{self.name}` are too many to list: use `count` or `truth`")
        return [row for row in itertools.product(*domains) if self.truth(*row) is truth]

    @cached_property
    def _domains(self) -> list[dict[Element, None] | None]:
        domains = self._native.domains(self.name)
        return [None if rows is None else dict.fromkeys(row[0] for row in rows) for rows in domains]

    @cached_property
    def _listed(self) -> dict[Row, bool | None]:
        return {row: truth for truth in _WORDS if truth is not self._rest for row in self._rows(truth)}

    @cached_property
    def _runs(self) -> dict[Row, list[tuple[Interval, bool | None]]]:
        runs: dict[Row, list[tuple[Interval, bool | None]]] = {}
        for row, truth in self._listed.items():
            if row and isinstance(row[-1], Interval):
                runs.setdefault(row[:-1], []).append((row[-1], truth))
        return runs

    @cached_property
    def _values(self) -> dict[Row, Element]:
        return {row[:-1]: row[-1] for row in self.true}

    def _sample(self, truth: bool | None) -> list[Row] | None:
        if self.count(truth) <= _display.SHOWN and all(domain is not None for domain in self._domains):
            try:
                return self._rows(truth)
            except Error:
                return None
        return self._native.rows(self.name, truth, _display.SHOWN + 1)

    def _summary(self, truth: bool | None) -> str:
        rows, count = self._sample(truth), self.count(truth)
        if rows is None:
            return f"all others ({count})"
        text = "; ".join(", ".join(map(str, row)) or "✓" for row in rows[: _display.SHOWN])
        return f"{text}; … ({count})" if len(rows) > _display.SHOWN else text

    def __repr__(self) -> str:
        return f"<{self.name}: {', '.join(f'{self.count(truth)} {word}' for truth, word in _WORDS.items())}>"

    def _repr_html_(self) -> str:
        rows = [(*row, _WORDS[truth]) for truth in (True, None) for row in self._sample(truth) or ()]
        return _display.html(repr(self)[1:-1], [*self.columns, ""], rows)


def _runs_of(domain: Mapping[Element, None]) -> list[Interval]:
    return [element for element in domain if isinstance(element, Interval)]


def _may_hold(domain: Mapping[Element, None] | None, element: Element) -> bool:
    return domain is None or element in domain or any(element in run for run in _runs_of(domain))


class Structure(Mapping[str, Relation]):
    """A relation for the name of each symbol. It prints as a `structure` block that loads again."""

    def __init__(self, native: _native.Structure, is_complete: bool = True) -> None:
        self._native = native
        self._relations: dict[str, Relation] = {}
        self.is_complete = is_complete
        """False if time ran out. All that it says is still right."""

    def __getitem__(self, name: str) -> Relation:
        if name not in self._relations:
            self._relations[name] = Relation(self._native, name)
        return self._relations[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._native.names())

    def __len__(self) -> int:
        return len(self._native.names())

    def to_frames(self) -> dict[str, pandas.DataFrame]:
        """The true rows of each symbol."""
        return {name: relation.to_frame() for name, relation in self.items()}

    def __str__(self) -> str:
        return self._native.text()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {', '.join(self)}>"

    def _repr_html_(self) -> str:
        shown = itertools.islice(self.values(), 5 * _display.SHOWN + 1)
        rows = [(relation.name, *map(relation._summary, _WORDS)) for relation in shown]
        return _display.html("", ["", *_WORDS.values()], rows, 5 * _display.SHOWN)


def propagated(verdict: Verdict, native: _native.Structure | None) -> Structure:
    if native is None:
        raise failure(verdict)
    return Structure(native, verdict[0] == "ok")
