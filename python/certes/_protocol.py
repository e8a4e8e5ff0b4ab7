"""What goes to the native half, and how its verdicts become exceptions."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from certes.errors import InconsistentError, InputWarning, UndecidedError

Status: TypeAlias = Literal["ok", "inconsistent", "unknown"]
Verdict: TypeAlias = tuple[Status, str]
# The name, the type and the values of each column, then the warnings and the number of cells in doubt.
Frame: TypeAlias = tuple[Verdict, list[tuple[str, str, list[Any]]], list[str], int | None]
Names: TypeAlias = str | Iterable[str]


@dataclass(frozen=True)
class Settings:
    exact: bool = False
    timeout: float | None = None
    workers: int | None = None
    threads: int | None = None
    prover: str | None = None
    probe: bool = False


@dataclass(frozen=True)
class Choice:
    exists: list[str]
    horizon: str | None
    shortest: bool
    consistent: bool


def listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def failure(verdict: Verdict) -> Exception:
    status, why = verdict
    return InconsistentError(why) if status == "inconsistent" else UndecidedError(why)


def warn(messages: Iterable[str], depth: int) -> None:
    """`depth` counts the package's own functions that are running."""
    for message in messages:
        warnings.warn(message.removeprefix("warning: "), InputWarning, stacklevel=depth + 2)
