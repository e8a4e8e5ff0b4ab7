#!/usr/bin/env python3
"""Runs the 22 queries of TPC-H from Parquet files, beside DuckDB with as many threads.

On the full data each answer must be DuckDB's. Then 1% of five columns is blanked, and the full data's answer must fit
what Certes reports. The times are for the blanked data: Certes as a whole process, and DuckDB, for its one plain
answer, both as a whole Python process and from the moment that Python has imported it.
"""

import argparse
import datetime
import json
import re
import statistics
import subprocess
import sys
import tempfile
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import duck
import duckdb
from generate import BENCHES

BLANKED = ["l_quantity", "l_discount", "l_shipdate", "o_orderpriority", "c_acctbal"]
# The parameters with which the specification validates each query.
PARAMETERS = (
    "90; 15,BRASS,EUROPE; BUILDING,1995-03-15; 1993-07-01; ASIA,1994-01-01; 1994-01-01,0.06,24; FRANCE,GERMANY; "
    "BRAZIL,AMERICA,ECONOMY ANODIZED STEEL; green; 1993-10-01; GERMANY,{fraction:.8f}; MAIL,SHIP,1994-01-01; "
    "special,requests; 1995-09-01; 1996-01-01; Brand#45,MEDIUM POLISHED,49,14,23,45,19,3,36,9; Brand#23,MED BOX; 300; "
    "Brand#12,Brand#23,Brand#34,1,10,20; forest,1994-01-01,CANADA; SAUDI ARABIA; 13,31,23,29,30,18,17"
)
LIMITS = {2: 100, 3: 10, 10: 20, 18: 100, 21: 100}
TOLERANCE = 1e-9


@cache
def templates() -> list[str]:
    command = ["cargo", "run", "--quiet", "--locked", "--package", "tpch-queries"]
    return subprocess.check_output(command, cwd=BENCHES, text=True).split("\f")


def query(number: int, scale: float) -> str:
    values = PARAMETERS.format(fraction=0.0001 / scale).split("; ")[number - 1].split(",")
    text = re.sub(r":(\d+)", lambda match: values[int(match[1]) - 1], templates()[number - 1])
    text = text.replace(" (3)", "").replace("revenue:s", "revenue0")
    if view := re.search(r"create view (.*?\)) as(.*?);(.*?);", text, re.DOTALL):
        text = f"with {view[1]} as ({view[2]}) {view[3]}"
    limit = f" limit {LIMITS[number]}" if number in LIMITS and "limit" not in text else ""
    return text.strip().rstrip(";") + limit


def generate(folder: Path, scale: float) -> tuple[Path, Path]:
    """Returns the folders with the full and with the blanked tables. DuckDB writes both."""
    full, blanked = folder / f"full-{scale:g}", folder / f"blanked-{scale:g}"
    if not blanked.exists():
        generator = Path(sys.executable).with_name("tpchgen-cli")
        subprocess.run([generator, "parquet", "-s", str(scale), "--output-dir", full, "--quiet"], check=True)
        blanked.mkdir()
        for path in full.iterdir():
            table = duckdb.read_parquet(str(path), file_row_number=True)
            cells = [
                f"if(hash(file_row_number, '{name}') % 100 = 0, null, {name}) as {name}" if name in BLANKED else name
                for name in table.columns[:-1]
            ]
            table.select(", ".join(cells)).to_parquet(str(blanked / path.name))
    return full, blanked


def over(text: str, folder: Path) -> str:
    """The same query for DuckDB, on the files that it names."""
    files = [path for path in sorted(folder.iterdir()) if re.search(rf"\b{path.stem}\b", text)]
    blocks = ", ".join(f"{path.stem} as not materialized (from '{path}')" for path in files)
    return f"with {blocks}, {text[5:]}" if text.startswith("with ") else f"with {blocks} {text}"


def plain(value: Any) -> Any:
    if isinstance(value, dict) and "over" in value:
        return value["over"][0] / value["over"][1]
    return float(value) if isinstance(value, Decimal) else str(value) if isinstance(value, datetime.date) else value


def fits(cell: Any, value: Any) -> bool:
    cell, value = plain(cell), plain(value)
    if value is None or cell is None:
        return cell is value or isinstance(cell, dict) and "null" in cell
    low, high = (plain(cell.get(end, value)) for end in ("from", "to")) if isinstance(cell, dict) else (cell, cell)
    if isinstance(value, str):
        return bool(low <= value <= high)
    slack = TOLERANCE * max(1, abs(value))
    return bool(low - slack <= value <= high + slack)


def is_dealt_out(real: list[Any], rows: list[Any]) -> bool:
    """Whether each of SQL's rows fits some row, and each certain row is fitted by one of SQL's."""
    known = {tuple(map(plain, row["cells"])) for row in rows if not any(isinstance(c, dict) for c in row["cells"])}
    plains = {tuple(map(plain, values)) for values in real}
    has_place = all(values in known or any(all(map(fits, row["cells"], values)) for row in rows) for values in plains)
    certain = (row["cells"] for row in rows if row["least"])
    is_known = [not any(isinstance(cell, dict) for cell in cells) and tuple(cells) in plains for cells in certain]
    certain = (row["cells"] for row in rows if row["least"])
    return has_place and all(
        found or any(all(map(fits, cells, values)) for values in real)
        for found, cells in zip(is_known, certain, strict=True)
    )


def measured(command: list[str], runs: int) -> tuple[float, float, str]:
    """The median seconds and the most megabytes of some runs, and the last output."""
    launcher = [sys.executable, "-I", "-S", str(BENCHES / "process.py")]
    results = [subprocess.run([*launcher, *command], capture_output=True, text=True, check=False) for _ in range(runs)]
    outputs = [done.stdout.rstrip().rpartition("\n") for done in results]
    times, peaks = zip(*(map(float, output[2].split()) for output in outputs), strict=True)
    return statistics.median(times), max(peaks) / 1e6, outputs[-1][0]


def rows_of(output: str) -> Any:
    reply = json.loads(output or '{"status": "no reply"}')
    return reply.get("rows", f"{reply['status']}: {reply.get('message', '')[:100]}")


def run(args: argparse.Namespace, folder: Path, scale: float) -> dict[int, tuple[float, float]]:
    """Returns the seconds and the megabytes of each query."""
    full, blanked = generate(folder, scale)
    costs, ratios, wrong = {}, [], []
    print(f"scale {scale:g}")
    for number in args.queries:
        text = query(number, scale)
        real = duckdb.connect().execute(over(text, full)).fetchall()
        options = ["--json", "--workers", str(duck.THREADS), "--memory", "6G", "--timeout", str(args.timeout)]
        exact = rows_of(measured([args.certes, "sql", text, "--data", str(full), *options], 1)[2])
        is_same = not isinstance(exact, str) and len(exact) == len(real)
        is_same = is_same and all(
            row["least"] == row["most"] == 1 and all(map(fits, row["cells"], values))
            for row, values in zip(exact, real, strict=True)
        )
        seconds, megabytes, output = measured([args.certes, "sql", text, "--data", str(blanked), *options], args.runs)
        rows = rows_of(output)
        is_sound = not isinstance(rows, str) and is_dealt_out(real, rows)
        duck_runs = [measured([sys.executable, duck.__file__, over(text, blanked)], 1) for _ in range(args.runs)]
        whole, inner = (statistics.median(float(one[at]) for one in duck_runs) for at in (0, 2))
        costs[number] = seconds, megabytes
        ratios.append((seconds / whole, seconds / inner))
        wrong += [] if is_same and is_sound else [number]
        verdict = f"{'same' if is_same else 'DIFFERS'}, {f'fits {len(rows):,} rows' if is_sound else 'DOES NOT FIT'}"
        print(
            f"  Q{number:<3}{seconds:7.3f} s {megabytes:5.0f} MB   duckdb {whole:6.3f} s, {inner:6.3f} s once imported"
            f"   {verdict} {rows if isinstance(rows, str) else ''}",
            flush=True,
        )
    whole, inner = map(statistics.geometric_mean, zip(*ratios, strict=True))
    print(f"  geometric mean: {whole:.2f} times DuckDB's process, {inner:.2f} times its time once imported")
    if wrong:
        raise SystemExit(f"wrong or unanswered: {wrong}")
    return costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("queries", nargs="*", type=int, default=range(1, 23), metavar="QUERY", help="(default: all)")
    parser.add_argument("--scales", type=float, nargs="+", default=[0.1, 1], help="(default: %(default)s)")
    parser.add_argument("--runs", type=int, default=3, help="runs to take the median of (default: %(default)s)")
    parser.add_argument("--timeout", type=float, default=120, help="seconds for each run (default: %(default)s)")
    parser.add_argument("--certes", default=str(BENCHES.parent / "target/release/certes"), help="the binary")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the tables here, and reuse them")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        costs = [run(args, args.keep or Path(scratch), scale) for scale in args.scales]
    for name, at in (("time", 0), ("memory", 1))[: 2 * (len(costs) > 1)]:
        growth = {number: costs[-1][number][at] / costs[0][number][at] for number in args.queries}
        worst = max(growth, key=growth.__getitem__)
        mean = statistics.geometric_mean(growth.values())
        print(f"{name} from the first scale to the last: x{mean:.1f} in the mean, x{growth[worst]:.1f} for Q{worst}")


if __name__ == "__main__":
    main()
