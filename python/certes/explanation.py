"""Why there is no model, or why a literal holds in every one."""

from __future__ import annotations

from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, NamedTuple

from certes import _display
from certes.elements import Element

if TYPE_CHECKING:
    import pandas


class Statement(NamedTuple):
    """A sentence or a rule, for these values of its variables."""

    file: str
    line: int
    text: str
    bindings: dict[str, Element]
    unsupported: str | None
    """If it says that only the rules in `text` can make a row true: that row."""


class Step(NamedTuple):
    """A literal or `false`, the literals that it follows from, and the positions of the statements that it uses."""

    derives: str
    premises: list[str]
    by: list[int]


@dataclass(frozen=True)
class Explanation:
    """Facts and statements that suffice, and of which none can be dropped. It prints as text."""

    facts: list[str]
    statements: list[Statement]
    steps: list[Step]
    repairs: list[list[str]]
    """Minimal sets of facts to give up."""
    _text: str = field(repr=False)

    def to_frame(self) -> pandas.DataFrame:
        """The statements."""
        return _display.frame(Statement._fields, self.statements)

    def __str__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self._text)}</pre>"
