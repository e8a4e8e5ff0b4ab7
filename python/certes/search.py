"""What a search finds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

from certes import _native
from certes._protocol import failure
from certes.elements import Element
from certes.errors import UndecidedError
from certes.structure import Structure


class Model(Structure):
    """A structure in which nothing is unknown, and which satisfies the theory."""

    def __init__(self, native: _native.Structure, is_optimal: bool = False) -> None:
        super().__init__(native)
        self.cost = native.cost()
        """The value of each objective, or None where its term is undefined."""
        self.is_optimal = is_optimal
        """Whether it has objectives, and it was proved that no model is better."""


def models(native: _native.Models, is_required: bool = False) -> Iterator[Model]:
    """The last verdict is raised if it is a doubt, or if a model is required."""
    while True:
        verdict, found = native.next()
        if found is None:
            break
        yield Model(found, verdict[0] == "ok" and bool(found.cost()))
    if verdict[0] == "unknown" or is_required:
        raise failure(verdict)


@dataclass(frozen=True)
class Finding:
    """Whether a claim holds. As a condition it is `holds`, and raises UndecidedError if that is not known."""

    holds: bool | None
    doubt: str | None
    """Why it is not known."""
    witness: Model | None
    countermodel: Model | None
    is_vacuous: bool
    """Whether it holds only because the assumptions have no model."""
    horizon: Element | None

    def __bool__(self) -> bool:
        if self.holds is None:
            raise UndecidedError(self.doubt)
        return self.holds

    def _repr_html_(self) -> str:
        verdict = self.doubt or ("holds, but is vacuous" if self.is_vacuous else "holds" if self.holds else "is false")
        shown = self.countermodel if self.witness is None else self.witness
        text = f"<p>{'Unknown:' if self.doubt else 'The claim'} {escape(verdict)}.</p>"
        return text if shown is None else text + shown._repr_html_()


def finding(fields: Mapping[str, Any]) -> Finding:
    witness, countermodel = (Model(fields[key]) if fields.get(key) else None for key in ("witness", "countermodel"))
    return Finding(fields["holds"], fields["doubt"], witness, countermodel, fields["is_vacuous"], fields["horizon"])
