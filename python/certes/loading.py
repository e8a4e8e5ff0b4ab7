"""From files, texts and data to a knowledge base."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from certes import _native, _tables
from certes._protocol import Names, Settings, listed, warn
from certes.base import KnowledgeBase

Path: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = Path | Mapping[str, object]
Data: TypeAlias = Source | list[Source] | tuple[Source, ...]


@dataclass(frozen=True, kw_only=True)
class FormatOptions:
    """How files were written, where they do not tell. Each field is the command's option of that name."""

    encoding: str | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    dates: Literal["day-first", "month-first", "text"] | None = None
    header_line: int | None = None
    null: Names = ()
    none: Names = ()

    def __post_init__(self) -> None:
        for name in ("null", "none"):
            object.__setattr__(self, name, tuple(listed(getattr(self, name))))


# The name under which it was released.
Habits = FormatOptions


@dataclass(frozen=True)
class Sources:
    files: list[Path]
    texts: list[str]
    data: list[Path]
    tables: list[tuple[str, _native.Table]]
    theories: list[str]
    structures: list[str] | None
    goals: list[str]
    facts: list[str]
    habits: FormatOptions | None
    sqlite_reader: list[str]
    schemas: list[str] = field(default_factory=list)
    checks: list[str] = field(default_factory=list)
    dependencies: list[str] = field(default_factory=list)
    tolerates: bool = False


def load(
    *files: Path,
    data: Data = (),
    facts: Names = (),
    theory: Names = (),
    structure: Names | None = None,
    goal: Names = (),
    habits: FormatOptions | None = None,
    timeout: float | None = None,
    schema: Names = (),
    check: Names = (),
    depends: Names = (),
    tolerate: bool = False,
) -> KnowledgeBase:
    """Reads IDP3 or DIMACS files.

    `data` is a dict from the names of tables to their rows, or a path or a URL as `--data` takes it, or a list of
    those. `facts` are literals. `theory` and `structure` choose blocks, by default all. `goal` names the theories
    that `witness` and `entails` are to show. `habits` settles what files leave ambiguous. `timeout` limits the
    procedures that interpret symbols, and any wait for a database. `schema`, `check` and `depends` state constraints
    on tables, as for `sql`. With `tolerate`, the cells that break a constraint count as missing.
    """
    return _load(
        list(files), [], data, facts, theory, structure, goal, habits, timeout, (schema, check, depends), tolerate
    )


def loads(
    *texts: str,
    data: Data = (),
    facts: Names = (),
    theory: Names = (),
    structure: Names | None = None,
    goal: Names = (),
    habits: FormatOptions | None = None,
    timeout: float | None = None,
    schema: Names = (),
    check: Names = (),
    depends: Names = (),
    tolerate: bool = False,
) -> KnowledgeBase:
    """As `load`, for the texts of such files."""
    return _load(
        [], list(texts), data, facts, theory, structure, goal, habits, timeout, (schema, check, depends), tolerate
    )


def sqlite_reader() -> list[str]:
    """A command that acts as `certes`. In this process a second SQLite would release the locks that `sqlite3` holds."""
    if not sys.executable or getattr(sys, "frozen", False):
        return []
    code = "import sys; sys.path.insert(0, sys.argv.pop(1)); from certes.__main__ import main; sys.exit(main())"
    return [sys.executable, "-I", "-S", "-c", code, os.path.dirname(os.path.dirname(__file__))]


def split(data: Data) -> tuple[list[Path], list[tuple[str, object]]]:
    """The paths, and the tables with their names."""
    parts = data if isinstance(data, list | tuple) else [data]
    if not all(isinstance(part, str | os.PathLike | Mapping) for part in parts):
        raise TypeError('`data` takes paths, and dicts that name each table: `data={"Edge": rows}`')
    paths = [part for part in parts if not isinstance(part, Mapping)]
    return paths, [table for part in parts if isinstance(part, Mapping) for table in part.items()]


def _load(
    files: list[Path],
    texts: list[str],
    data: Data,
    facts: Names,
    theory: Names,
    structure: Names | None,
    goal: Names,
    habits: FormatOptions | None,
    timeout: float | None,
    constraints: tuple[Names, Names, Names],
    tolerate: bool,
) -> KnowledgeBase:
    paths, named = split(data)
    tables = [(name, _tables.table(name, rows)) for name, rows in named]
    structures = None if structure is None else listed(structure)
    schemas, checks, dependencies = map(listed, constraints)
    sources = Sources(
        files,
        texts,
        paths,
        tables,
        listed(theory),
        structures,
        listed(goal),
        listed(facts),
        habits,
        sqlite_reader(),
        schemas,
        checks,
        dependencies,
        tolerate,
    )
    native = _native.load(sources, Settings(timeout=timeout))
    warn(native.warnings(), 2)
    return KnowledgeBase(native)
