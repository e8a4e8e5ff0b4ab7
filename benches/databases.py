"""Two databases with missing values, their queries, and a check of Certes's answers against DuckDB's.

Each is written twice: as it is measured, and with every missing value filled in. Whatever the values are, SQL's answer
on the second must hold all certain rows and only possible ones.
"""

import csv
import io
import re
import shutil
import subprocess
import sysconfig
import zipfile
from collections import defaultdict
from dataclasses import dataclass
from importlib.metadata import distribution
from itertools import islice
from pathlib import Path
from random import Random
from typing import Any

import duckdb
from generate import BENCHES

FLIGHTS = 336_776
MISSING_SHARE = 0.02
MISSING = "NA"


@dataclass
class Query:
    name: str
    kind: str
    sql: str

    def over(self, data: Path) -> str:
        """The statement, with the tables that it names read from their files."""
        files = [file for file in sorted(data.iterdir()) if re.search(rf"\b{file.stem}\b", self.sql)]
        paths = {file.stem: str(file).replace("'", "''") for file in files}
        tables = (f"{name} AS (FROM read_csv('{path}', nullstr = '{MISSING}'))" for name, path in paths.items())
        return f"WITH {', '.join(tables)} {self.sql}"


@dataclass
class Database:
    name: str
    folder: Path

    @property
    def data(self) -> Path:
        return self.folder / self.name / "data"

    @property
    def completion(self) -> Path:
        return self.folder / self.name / "completion"

    @property
    def mark(self) -> Path:
        """It exists once all the tables are written."""
        return self.folder / self.name / "written"

    def inputs(self, theory: str | None = None) -> list[str]:
        return [str(BENCHES / "queries" / f"{theory or self.name}.idp"), "--data", str(self.data)]

    def queries(self) -> list[Query]:
        text = (BENCHES / "queries" / f"{self.name}.sql").read_text()
        return [Query(*found) for found in re.findall(r"-- (\w+): (.*)\n([^;]*);", text)]

    def check(self, query: Query, answer: Any) -> None:
        plain = set(duckdb.connect().execute(query.over(self.completion)).fetchall())
        wrong = [row for row in answer["certain"] if tuple(row) not in plain]
        last_cells = defaultdict(list)
        for *key, last in answer["possible"]:
            last_cells[tuple(key)].append(last)
        lost = [row for row in plain if not any(covers(cell, row[-1]) for cell in last_cells[row[:-1]])]
        if wrong or lost:
            raise SystemExit(f"{query.name}: in a completion {wrong[:5]} are no answers, and {lost[:5]} are")


def covers(cell: Any, value: Any) -> bool:
    if not isinstance(cell, dict):
        return bool(cell == value)
    return bool((cell["from"] is None or cell["from"] <= value) and (cell["to"] is None or value <= cell["to"]))


def write(file: Path, rows: list[list[str]]) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("w", newline="") as out:
        csv.writer(out, lineterminator="\n").writerows(rows)


def flights(random: Random, folder: Path, count: int) -> Database:
    """The first flights of nycflights13. The completion draws each missing value from the known ones of its column."""
    database, source = Database("flights", folder), Path(str(distribution("nycflights13").locate_file("nycflights13")))
    if database.mark.exists():
        return database
    with zipfile.ZipFile(source / "data/flights.csv.zip") as archive:
        texts = {"flights": archive.read("flights.csv").decode(), "planes": (source / "data/planes.csv").read_text()}
    for name, text in texts.items():
        header, *rows = islice(csv.reader(io.StringIO(text)), count + 1 if name == "flights" else None)
        write(database.data / f"{name}.csv", [header, *rows])
        for column in range(len(header)):
            known = [row[column] for row in rows if row[column] != MISSING]
            for row in (row for row in rows if row[column] == MISSING):
                row[column] = random.choice(known)
        write(database.completion / f"{name}.csv", [header, *rows])
    database.mark.touch()
    return database


def tpch(random: Random, folder: Path, scale: float) -> Database:
    """The completion is what the generator wrote."""
    database = Database("tpch", folder)
    if database.mark.exists():
        return database
    generator = shutil.which("tpchgen-cli", path=sysconfig.get_path("scripts")) or "tpchgen-cli"
    options = ["--scale-factor", str(scale), "--tables", "customer,orders,lineitem", "--quiet"]
    subprocess.run([generator, "csv", *options, "--output-dir", database.completion], check=True)
    for file in sorted(database.completion.iterdir()):
        with file.open(newline="") as lines:
            header, *rows = csv.reader(lines)
        for column, name in enumerate(header):
            if not name.endswith(("key", "linenumber")):
                for row in random.sample(rows, round(MISSING_SHARE * len(rows))):
                    row[column] = MISSING
        write(database.data / file.name, [header, *rows])
    database.mark.touch()
    return database
