"""Conformant planning."""

import os
import pathlib

from certes import _native
from certes._protocol import Settings, failure, warn


def plan(
    domain: str | os.PathLike[str], problem: str | os.PathLike[str], *, timeout: float | None = None
) -> list[str] | None:
    """Actions that reach the goal from every initial state, or None if there are none.

    The two are paths of PDDL files, or both are such texts. Raises UndecidedError when time runs out.
    """
    settings = Settings(timeout=timeout)
    if isinstance(domain, str) and isinstance(problem, str) and "(define" in "".join(domain.lower().split()):
        verdict, steps, warnings = _native.plan((domain, problem), settings)
    else:
        verdict, steps, warnings = _native.plan((pathlib.Path(domain), pathlib.Path(problem)), settings)
    warn(warnings, 1)
    if verdict[0] == "unknown":
        raise failure(verdict)
    return steps if verdict[0] == "ok" else None
