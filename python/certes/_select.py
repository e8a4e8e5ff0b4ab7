"""SELECT statements over frames and files, the violations of their constraints, and filled tables."""

import datetime
import functools
import importlib
import importlib.util
import re
from collections.abc import Callable, Iterable
from typing import Any

from certes import _native, _tables
from certes._protocol import Frame, Names, Settings, failure, listed, warn
from certes.errors import InputError
from certes.loading import Data, FormatOptions, Path, Sources, split, sqlite_reader

LIBRARIES = ("pandas", "polars", "pyarrow")
EPOCH = datetime.datetime(1970, 1, 1)
CONVERSIONS: dict[str, Callable[[int], object]] = {
    "date": lambda days: EPOCH.date() + datetime.timedelta(days=days),
    "timestamp": lambda count: EPOCH + datetime.timedelta(microseconds=count),
    "interval": lambda count: datetime.timedelta(microseconds=count),
}
PANDAS_TYPES = {
    "boolean": "boolean",
    "decimal": "float64",
    "integer": "Int64",
    "interval": "timedelta64[us]",
    "text": "string",
    "timestamp": "datetime64[us]",
}
# The library of each of these has a type of this name, or a function of this name that makes it.
ARROW_TYPES = {"boolean": "bool_", "date": "date32", "decimal": "float64", "integer": "int64", "text": "string"}
POLARS_TYPES = {
    "boolean": "Boolean",
    "date": "Date",
    "decimal": "Float64",
    "integer": "Int64",
    "interval": "Duration",
    "text": "String",
    "timestamp": "Datetime",
}


def sql(
    query: str,
    data: Data = (),
    /,
    *files: Path,
    schema: Names = (),
    check: Names = (),
    depends: Names = (),
    tolerate: bool = False,
    habits: FormatOptions | None = None,
    timeout: float | None = None,
    **frames: object,
) -> Any:
    """Answers a SELECT statement, as a frame of the same library as the first frame that it is given.

    Each keyword names a table. `data` is as for `load`, and `files` are knowledge bases that narrow the answer.
    `schema` has CREATE TABLE statements, and `check` constraints such as "flights: delay between -60 and 1500".
    `depends` has dependencies such as "flights: origin, dest -> distance". With `tolerate`, the cells that break a
    constraint count as missing, and a warning says how many.

    A column `c` that has a range is followed by `c_from`, `c_to` and `c_known`. The last two columns, `least` and
    `most`, say how many of SQL's rows a row stands for.
    """
    ask = functools.partial(_native.select, query)
    return _ask(ask, query, data, files, frames, (schema, check, depends), tolerate, habits, timeout)


def violations(
    data: Data = (),
    /,
    *files: Path,
    schema: Names = (),
    check: Names = (),
    depends: Names = (),
    habits: FormatOptions | None = None,
    timeout: float | None = None,
    **frames: object,
) -> Any:
    """A frame with a line for each row that breaks a constraint. The arguments are those of `sql`."""
    return _ask(_native.violations, None, data, files, frames, (schema, check, depends), False, habits, timeout)


def fill(
    table: str,
    data: Data = (),
    /,
    *files: Path,
    schema: Names = (),
    check: Names = (),
    depends: Names = (),
    tolerate: bool = False,
    ranges: bool = False,
    reasons: bool = False,
    habits: FormatOptions | None = None,
    timeout: float | None = None,
    **frames: object,
) -> Any:
    """A table with each missing value that the constraints settle. The other arguments are those of `sql`.

    For a column `c` with missing values under a constraint, `ranges` adds `c_from` and `c_to`, and `reasons` adds
    `c_reason`.
    """
    ask = functools.partial(_native.fill, table, ranges, reasons)
    return _ask(ask, None, data, files, frames, (schema, check, depends), tolerate, habits, timeout)


def _ask(
    question: Callable[[Sources, Settings], Frame],
    query: str | None,
    data: Data,
    files: tuple[Path, ...],
    frames: dict[str, object],
    constraints: tuple[Names, Names, Names],
    tolerate: bool,
    habits: FormatOptions | None,
    timeout: float | None,
) -> Any:
    """For a `query`, it converts only the columns that may be needed."""
    paths, named = split(data)
    named += frames.items()
    schemas, checks, dependencies = map(listed, constraints)

    def ask(wanted: Callable[[str], bool]) -> Frame:
        tables = [(name, _tables.table(name, rows, wanted)) for name, rows in named]
        sources = Sources(
            list(files),
            [],
            paths,
            tables,
            [],
            None,
            [],
            [],
            habits,
            sqlite_reader(),
            schemas,
            checks,
            dependencies,
            tolerate,
        )
        return question(sources, Settings(timeout=timeout))

    mentions = [query or "", *schemas, *checks, *dependencies, *(habits.none if habits else ())]
    try:
        verdict, columns, warnings, doubted = ask(
            (lambda _: True) if files or query is None else _may_read(" ".join(mentions))
        )
    except InputError as error:
        if "there is no column" not in str(error):
            raise
        # A suggestion needs the names of all columns.
        verdict, columns, warnings, doubted = ask(lambda _: True)
    if doubted:
        warnings.append(f"cells in doubt, which count as missing: {doubted}")
    warn(warnings, 2)
    if verdict[0] != "ok":
        raise failure(verdict)
    return _frame(_library(rows for _, rows in named), columns)


def _may_read(text: str) -> Callable[[str], bool]:
    """Whether some SQL may read a column. It errs towards yes."""
    text = text.lower().replace('""', '"')
    has_all = re.search(r"\bnatural\b|(\bselect|\bdistinct|\ball|[,./]|--.*\n)\s*\*", text) is not None
    return lambda name: has_all or name.lower() in text


def _library(frames: Iterable[object]) -> Any:
    used = (type(frame).__module__.partition(".")[0] for frame in frames)
    installed = (name for name in LIBRARIES if importlib.util.find_spec(name))
    name = next((name for name in used if name in LIBRARIES), None) or next(installed, None)
    if name is None:
        raise ImportError("a frame takes pandas, Polars or PyArrow: run `pip install pandas`")
    return importlib.import_module(name)


def _frame(library: Any, columns: list[tuple[str, str, list[Any]]]) -> Any:
    def series(kind: str, values: list[Any]) -> Any:
        if convert := CONVERSIONS.get(kind):
            values = [None if value is None else convert(value) for value in values]
        elif kind == "integer" and any(value is not None and abs(value) >= 2**63 for value in values):
            kind, values = "decimal", [None if value is None else float(value) for value in values]
        if library.__name__ == "pandas":
            return library.Series(values, dtype=PANDAS_TYPES.get(kind, object))
        if library.__name__ == "polars":
            return library.Series(values, dtype=getattr(library, POLARS_TYPES[kind]))
        timed = {"interval": library.duration("us"), "timestamp": library.timestamp("us")}
        return library.array(values, timed.get(kind) or getattr(library, ARROW_TYPES[kind])())

    make = library.table if library.__name__ == "pyarrow" else library.DataFrame
    return make({name: series(kind, values) for name, kind, values in columns})
