"""Parquet files as other programs write them, compressed files, and streams."""

import datetime
import decimal
import gzip
import json
import subprocess

import duckdb
import pyarrow
import pyarrow.parquet
import pytest

COLUMNS = {
    "small": pyarrow.array([-7, None, 3], "int8"),
    "large": pyarrow.array([2**64 - 1, None, 0], "uint64"),
    "narrow": pyarrow.array([0.1, None, -2.5], "float32"),
    "tiny": pyarrow.array([0.25, float("nan"), 1e-50]),
    "price": pyarrow.array([decimal.Decimal("-1.10"), None, decimal.Decimal("123456789012345678901.25")]),
    "name": pyarrow.array(["Zoë", None, "NA"]),
    "ok": pyarrow.array([True, None, False]),
    "day": pyarrow.array([datetime.date(1969, 12, 31), None, datetime.date(2024, 2, 29)]),
    "at": pyarrow.array([0, None, 1_500], pyarrow.timestamp("ms", "Europe/Brussels")),
}
EXPECTED = [
    [-7, 2**64 - 1, "0.1", "0.25", "-1.1", "Zoë", True, "1969-12-31", "1970-01-01 00:00:00"],
    [{}, {}, {}, {}, {}, {}, {"from": False, "to": True}, {}, {}],
    [3, 0, "-2.5", "1e-50", "123456789012345678901.25", "NA", False, "2024-02-29", "1970-01-01 00:00:01.5"],
]


def cells(output):
    return [row["cells"] for row in json.loads(output, parse_float=str)["rows"]]


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "snappy"},
        {"compression": "zstd", "use_dictionary": False, "row_group_size": 2},
        {"compression": "gzip", "data_page_version": "2.0"},
        {"compression": "lz4", "use_deprecated_int96_timestamps": True},
        {"compression": "brotli", "store_decimal_as_integer": True},
    ],
)
def test_each_way_to_write_parquet_gives_the_same_cells(certes, tmp_path, options):
    pyarrow.parquet.write_table(pyarrow.table(COLUMNS), tmp_path / "t.parquet", **options)
    assert cells(certes.run("sql", "select * from t", "--data", tmp_path, "--json").stdout) == EXPECTED


def test_a_folder_of_parquet_files_is_one_table(certes, tmp_path):
    (tmp_path / "t").mkdir()
    for part in range(3):
        pyarrow.parquet.write_table(pyarrow.table({"n": [part], "list": [[1]]}), tmp_path / f"t/{part}.parquet")
    assert cells(certes.run("sql", "select sum(n), count(*) from t", "--data", tmp_path, "--json").stdout) == [[3, 3]]
    assert "column `list` of" in certes.run("sql", "select * from t", "--data", tmp_path).stderr


def test_a_damaged_parquet_file_is_an_error(certes, tmp_path):
    path = tmp_path / "t.parquet"
    pyarrow.parquet.write_table(pyarrow.table(COLUMNS), path, compression="none")
    whole = path.read_bytes()
    for at in range(4, len(whole), 17):
        path.write_bytes(whole[:at] + b"\xff\x7f" + whole[at + 2 :])
        done = certes.run("sql", "select * from t", "--data", path)
        assert done.returncode in (0, 2) and "panicked" not in done.stderr, (at, done.stderr)
    path.write_bytes(whole[:-9])
    assert "as Parquet" in certes.run("sql", "select * from t", "--data", path).stderr


def test_duckdb_reads_the_parquet_that_is_written(certes, tmp_path):
    pyarrow.parquet.write_table(pyarrow.table(COLUMNS), tmp_path / "t.parquet")
    query = "select small, narrow, name, ok, day, at from t where small is not null"
    assert certes.run("sql", query, "--data", tmp_path / "t.parquet", "--output", tmp_path / "out.parquet").stderr == ""
    first = (-7, decimal.Decimal("0.1"), "Zoë", True, datetime.date(1969, 12, 31), datetime.datetime(1970, 1, 1), 1, 1)
    assert duckdb.sql(f"from '{tmp_path}/out.parquet'").fetchall()[0] == first


@pytest.mark.parametrize("packs", [False, True])
@pytest.mark.parametrize("text", ["a,b\n1,x\n2,N/A\n", "a|b\n1|x\n2|N/A\n"])
def test_a_file_and_a_stream_give_the_same(certes, tmp_path, text, packs):
    path = tmp_path / ("t.csv.gz" if packs else "t.csv")
    path.write_bytes(gzip.compress(text.encode()) if packs else text.encode())
    for data in path, "t=-":
        command = [certes.path, "sql", "select * from t", "--data", data, "--null", "N/A", "--json"]
        assert cells(subprocess.check_output(command, input=path.read_bytes())) == [[1, "x"], [2, {}]]
