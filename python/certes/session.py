"""Consequences that are kept up to date."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from certes import _display, _native, _tables
from certes._protocol import Names, Status, listed, warn
from certes.answer import Answer
from certes.elements import Element, Row
from certes.structure import Structure, propagated

if TYPE_CHECKING:
    import pandas

    from certes.base import KnowledgeBase

TableRows: TypeAlias = "Mapping[str, Iterable[Mapping[str, object]] | pandas.DataFrame]"


class RowChange(NamedTuple):
    """A row with its new value, which is None for unknown."""

    symbol: str
    row: Row
    truth: bool | None


class ElementChange(NamedTuple):
    """An element that a type gained or lost."""

    type: str
    element: Element
    is_added: bool


class AnswerChange(NamedTuple):
    """A row that the certain or the possible rows of a watch gained or lost."""

    watch: str
    row: Row
    is_certain: bool
    is_added: bool


@dataclass(frozen=True)
class Changes:
    """What one update did. An inconsistent one changes nothing, and the next consistent one catches up."""

    status: Status
    rows: list[RowChange]
    elements: list[ElementChange]
    answers: list[AnswerChange]

    def to_frame(self) -> pandas.DataFrame:
        """The rows."""
        return _display.frame(RowChange._fields, self.rows)

    def _repr_html_(self) -> str:
        rows = [
            (
                change.symbol,
                ", ".join(map(str, change.row)),
                "unknown" if change.truth is None else str(change.truth).lower(),
            )
            for change in self.rows[: _display.SHOWN + 1]
        ]
        return _display.html(self.status, RowChange._fields, rows)


class Session:
    """After any updates it holds what a fresh start on the same facts would give."""

    def __init__(self, native: _native.Session, wrap: Callable[[_native.Base], KnowledgeBase]) -> None:
        self._native = native
        self._wrap = wrap

    def update(
        self,
        add: Names = (),
        *,
        retract: Names = (),
        insert: TableRows | None = None,
        delete: TableRows | None = None,
        upsert: TableRows | None = None,
    ) -> Changes:
        """Changes literals such as `~P(a)`, and rows of the tables behind `table` lines, as one step.

        `upsert` puts each row in the place of the one with the same key, or else inserts it.
        After an InputError nothing has changed. A conflict is a status, so that it can be retracted. An update
        that runs out of time is taken back, and its status is "unknown".
        """
        rows, elements, answers, warnings = self._native.update(
            listed(add), listed(retract), _rows(insert), _rows(delete), _rows(upsert)
        )
        warn(warnings, 1)
        return Changes(
            self.status,
            list(map(RowChange._make, rows)),
            list(map(ElementChange._make, elements)),
            list(map(AnswerChange._make, answers)),
        )

    def watch(self, name: str, query: str) -> Answer:
        """Answers a query, and has each later update tell how that answer changed."""
        return Answer(self._native.watch(name, query))

    def unwatch(self, name: str) -> None:
        """Ends a watch, and frees what it held."""
        self._native.unwatch(name)

    def query(self, query: str) -> Answer:
        """Answers a query on the current facts, from what the session has derived."""
        return Answer(self._native.query(query))

    @property
    def status(self) -> Status:
        """How the last update ended."""
        return self._native.status()[0]

    def structure(self) -> Structure:
        """What is known now. Raises InconsistentError during a conflict."""
        return propagated(*self._native.snapshot())

    def knowledge_base(self) -> KnowledgeBase:
        """The current facts, for queries, models and explanations. Later updates do not change it."""
        return self._wrap(self._native.base())


def _rows(tables: Mapping[str, Any] | None) -> list[tuple[str, dict[str, object]]]:
    found: list[tuple[str, dict[str, object]]] = []
    for name, rows in (tables or {}).items():
        records = rows.to_dict("records") if _tables.is_pandas(rows, "DataFrame") else rows
        for row in [records] if isinstance(records, Mapping) else records:
            if not isinstance(row, Mapping):
                raise TypeError(f"a row of table `{name}` should be a dict from columns to cells, not {row!r}")
            found.append((name, dict(row)))
    return found
