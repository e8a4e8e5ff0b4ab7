"""Lists, dicts and frames as tables. pandas is never imported for it."""

import datetime
import numbers
import sys
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from certes import _native
from certes.elements import Constructed
from certes.errors import InputError

SAMPLE = 50_000


SQL_TYPES = {"b": "boolean", "i": "integer", "u": "integer", "f": "decimal", "m": "interval"}
"""By the letter that NumPy has for a kind of type."""


def _is(value: object, library: str, kind: str) -> bool:
    return library in sys.modules and isinstance(value, getattr(sys.modules[library], kind))


def is_pandas(value: object, kind: str) -> bool:
    return _is(value, "pandas", kind)


def _moment(value: Any) -> Any:
    """NumPy's time as Python's, and a time with a zone in UTC. Any other value stays."""
    if _is(value, "numpy", "datetime64") or _is(value, "numpy", "timedelta64"):
        return value.astype(f"{value.dtype.kind}8[us]").item()
    is_zoned = isinstance(value, datetime.datetime) and value.tzinfo is not None
    return value.astimezone(datetime.timezone.utc) if is_zoned else value


def _is_missing(value: Any) -> bool:
    return "pandas" in sys.modules and sys.modules["pandas"].isna(value) is True


def _is_midnight(value: Any) -> bool:
    return bool(value.timetz() == datetime.time() and not getattr(value, "nanosecond", 0))


def _times(values: Iterable[Any]) -> list[Any]:
    """The cells of a column with times. They are dates if all are at midnight."""
    moments = [None if _is_missing(value) else _moment(value) for value in values]
    times = (value for value in moments if isinstance(value, datetime.datetime))
    if all(map(_is_midnight, times)):
        return moments
    return [str(value) if isinstance(value, datetime.datetime) else value for value in moments]


def _objects(result: _native.Table, label: str, values: Any) -> None:
    first = next((value for value in values if value is not None), None)
    has_times = isinstance(first, datetime.datetime) or _is(first, "numpy", "datetime64")
    result.objects(label, _times(values) if has_times else values)


def spell(value: Any) -> tuple[str, bool] | None:
    """The text of a cell of a rarer type, and whether it is a number. None if it is missing."""
    if _is_missing(value) or (value := _moment(value)) is None:
        return None
    if isinstance(value, numbers.Integral):
        return str(int(value)), True
    if isinstance(value, numbers.Real | Decimal):
        return None if value != value else (str(value), True)
    if isinstance(value, datetime.datetime) and _is_midnight(value):
        return value.date().isoformat(), False
    if isinstance(value, datetime.timedelta):
        size, sign = abs(value), "-" if value < datetime.timedelta() else ""
        clock = (datetime.datetime.min + size % datetime.timedelta(days=1)).time()
        return f"{sign}{size.days} days {sign}{clock}" if size.days else f"{sign}{clock}", False
    is_range = is_pandas(value, "Interval") or is_pandas(value, "Period")
    if is_range or isinstance(value, datetime.date | datetime.time | uuid.UUID | Constructed):
        return str(value), False
    if _is(value, "numpy", "bool_"):
        return str(value).lower(), False
    raise InputError(f"a cell cannot be of type `{type(value).__name__}`: {value!r}")


def table(name: str, data: Any, wanted: Callable[[str], bool] = lambda _: True) -> _native.Table:
    """Of a frame it reads the columns that are `wanted`, and at least one."""
    try:
        if is_pandas(data, "Series") or is_pandas(data, "DataFrame") and any(data.index.names):
            return _frame(data.reset_index(allow_duplicates=True), wanted)
        if is_pandas(data, "DataFrame"):
            return _frame(data, wanted)
        if _is(data, "polars", "LazyFrame"):
            data = data.collect()
        if _is(data, "polars", "Series") or _is(data, "pyarrow", "ChunkedArray") or _is(data, "pyarrow", "Array"):
            return _rows(data.to_list() if hasattr(data, "to_list") else data.to_pylist())
        if hasattr(data, "__arrow_c_stream__"):
            return _native.Table.arrow(data, wanted)
        return _rows(_listed(data))
    except InputError as error:
        raise InputError(f"table `{name}`: {error}") from None


def _frame(frame: Any, wanted: Callable[[str], bool]) -> _native.Table:
    result = _native.Table()
    columns = list(frame.items())
    for label, column in [pair for pair in columns if wanted(str(pair[0]))] or columns[:1]:
        kind = str(column.dtype)
        if kind in {"int8", "int16", "int32", "int64", "uint8", "uint16", "uint32"}:
            result.integers(str(label), column.to_numpy("int64").tobytes())
        elif kind == "float64":
            positions, distinct = sys.modules["pandas"].factorize(column.to_numpy())
            result.floats(str(label), distinct.tobytes(), positions.astype("int64", copy=False).tobytes())
        elif (
            kind == "category"
            or column.dtype.kind == "M"
            or (kind in {"str", "string"} and _is_repetitive_arrow(column))
        ):
            positions, distinct = column.array.factorize()
            values = list(distinct.to_numpy())
            has_times = getattr(column.dtype, "categories", column).dtype.kind == "M"
            result.coded(
                str(label), _times(values) if has_times else values, positions.astype("int64", copy=False).tobytes()
            )
        elif narrow := _narrow_float(column.dtype):
            # Widening would show digits that the user never had.
            result.objects(str(label), list(column.to_numpy(narrow, na_value=float("nan"))))
        else:
            _objects(result, str(label), sys.modules["numpy"].asarray(column.array, dtype=object))
        result.typed(*_sql_type(column.dtype))
    return result


def _sql_type(dtype: Any) -> tuple[str, list[str]]:
    """The type of a pandas column, which is empty if its cells have to tell, and its labels."""
    if str(dtype) != "category":
        return "text" if str(dtype) in {"str", "string"} else SQL_TYPES.get(dtype.kind, ""), []
    categories = list(dtype.categories)
    if not categories or not all(isinstance(label, str) or is_pandas(label, "Interval") for label in categories):
        return "", []
    return "enum" if dtype.ordered else "text", list(map(str, categories))


def _narrow_float(dtype: Any) -> str | None:
    """The NumPy type of floating-point numbers of less than 64 bits, also if they are nullable, sparse or Arrow's."""
    name = str(getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype)))
    return name if name in {"float16", "float32"} else None


def _is_repetitive_arrow(column: Any) -> bool:
    """Arrow holds no object for each text, so making only the distinct ones pays if they are few."""
    return bool(column.dtype.storage == "pyarrow" and 2 * column.iloc[:SAMPLE].nunique() < min(len(column), SAMPLE))


def _cells(row: Any) -> Sequence[object]:
    if _is(row, "sqlite3", "Row") or _is(row, "numpy", "void"):
        return tuple(row)
    return row if isinstance(row, tuple | list) else (row,)


def _listed(data: Any) -> list[Any]:
    if isinstance(data, Mapping):
        if any(isinstance(value, list | tuple | set | range) for value in data.values()):
            raise InputError(
                "a dict gives a function one value for each key; pass columns as a frame, or list the rows"
            )
        return [(*_cells(key), value) for key, value in data.items()]
    if _is(data, "numpy", "ndarray") and (data.dtype.names or data.dtype.kind in "mM"):
        # `tolist` would give nanoseconds as integers.
        return [tuple(row) if data.ndim > 1 or data.dtype.names else row for row in data]
    if hasattr(data, "tolist") and not _is(data, "numpy", "datetime64"):
        data = data.tolist()
    return list(data) if isinstance(data, Iterable) and not isinstance(data, str | bytes) else [data]


def _rows(rows: list[Any]) -> _native.Table:
    result = _native.Table()
    if rows and all(isinstance(row, Mapping) for row in rows):
        for label in dict.fromkeys(label for row in rows for label in row):
            _objects(result, str(label), [row.get(label) for row in rows])
        return result
    cells = list(map(_cells, rows))
    width = len(cells[0]) if cells else 0
    if len(set(map(len, cells))) > 1:
        at = next(at for at, row in enumerate(cells) if len(row) != width)
        raise InputError(f"row {at + 1} has length {len(cells[at])}, and the first has length {width}")
    if cells and not width:
        raise InputError('a row needs a cell; state a proposition as `facts=["P"]`')
    first = rows[0] if rows else None
    labels = first.keys() if first is not None and _is(first, "sqlite3", "Row") else getattr(first, "_fields", None)
    for at in range(width):
        _objects(result, labels[at] if labels else f"column{at + 1}", [row[at] for row in cells])
    return result
