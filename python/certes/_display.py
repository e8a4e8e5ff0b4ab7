"""Rows as frames and as HTML."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas

SHOWN = 20
"""How many rows a notebook shows."""


def frame(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> pandas.DataFrame:
    """Columns that share a name are numbered."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError("a frame takes pandas: run `pip install pandas`") from error
    counts = Counter(columns)
    names = [f"{name}{columns[: at + 1].count(name)}" if counts[name] > 1 else name for at, name in enumerate(columns)]
    return pandas.DataFrame(list(rows), columns=names)


def html(caption: str, columns: Sequence[str], rows: Sequence[Sequence[object]], most: int = SHOWN) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows[:most]) + (line("td", "…" * len(columns)) if rows[most:] else "")
    head = f"<caption>{escape(caption)}</caption>" if caption else ""
    return f"<table>{head}<thead>{line('th', columns)}</thead><tbody>{body}</tbody></table>"
