"""The values in a row."""

from __future__ import annotations

import json
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias


@dataclass(frozen=True)
class Constructed:
    """A constructor with its arguments. One without arguments is just its name."""

    name: str
    args: Row

    def __str__(self) -> str:
        args = (json.dumps(arg, ensure_ascii=False) if isinstance(arg, str) else str(arg) for arg in self.args)
        return f"{self.name}({', '.join(args)})"


@dataclass(frozen=True)
class Interval:
    """Each number of its column's type from `low` to `high`, where None stands for no end."""

    low: int | Decimal | Fraction | None
    high: int | Decimal | Fraction | None

    def __contains__(self, value: object) -> bool:
        if not isinstance(value, int | float | Decimal | Fraction):
            return False
        return (self.low is None or self.low <= value) and (self.high is None or value <= self.high)

    def __str__(self) -> str:
        return f"{'-inf' if self.low is None else self.low}..{'inf' if self.high is None else self.high}"


Element: TypeAlias = int | str | Decimal | Fraction | Constructed | Interval
Row: TypeAlias = tuple[Element, ...]
