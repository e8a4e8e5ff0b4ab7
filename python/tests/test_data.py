"""Python's values go in and come out as they are."""

import datetime
import math
import sqlite3
import subprocess
import sys
from contextlib import closing
from decimal import Decimal
from fractions import Fraction

import numpy
import pandas
import pytest

import certes

TEXT = """vocabulary V { type A  type N isa int  type C constructed from {At(N, A)}
    E(A, N)  F(A) : N  X(float)  S(string)  K(C)  P(A)  partial Top : N }"""


def rows(symbol, data):
    return certes.loads(TEXT, data={symbol: data}).propagate()[symbol].true


FRAME = pandas.DataFrame({"a": ["x", "y"], "n": [1, 2]})


@pytest.mark.parametrize(
    "data",
    [
        [("x", 1), ["y", 2]],
        {("y", 2), ("x", 1)},
        zip("xy", range(1, 3), strict=True),
        {"x": 1, "y": numpy.int64(2)},
        [{"a": "x", "n": 1}, {"n": 2, "a": "y"}],
        FRAME,
        FRAME.set_index("a"),
        FRAME.set_index("a")["n"],
        FRAME.astype({"a": "category", "n": "Int64"}),
        FRAME.astype({"a": object, "n": "float32"}),
        FRAME.astype({"n": "uint8"}).iloc[::-1],
        FRAME.to_numpy(),
    ],
)
def test_each_shape_gives_the_same_rows(data):
    assert rows("E", data) == [("x", 1), ("y", 2)]


def test_elements_keep_their_values():
    numbers = [-(10**30), Decimal("0.1"), Fraction(1, 3), 2**63]
    assert rows("X", numbers) == [(number,) for number in numbers]
    assert rows("X", pandas.DataFrame({"x": [0.1, 1e20]})) == [(Decimal("0.1"),), (10**20,)]
    assert rows("X", pandas.DataFrame({"x": [0.1]}, dtype="float32")) == [(Decimal("0.1"),)]
    texts = ["", " a", "007", "7", "NULL", "é\n"]
    assert rows("S", texts) == [(text,) for text in texts]
    days = [datetime.date(2024, 2, 1), pandas.Timestamp("2024-02-03")]
    assert (
        rows("S", days)
        == rows("S", pandas.DataFrame({"d": pandas.to_datetime(days)}))
        == [("2024-02-01",), ("2024-02-03",)]
    )
    element = certes.Constructed("At", (1, "new york"))
    assert (rows("K", [element]), rows("Top", 3), rows("E", [])) == ([(element,)], [(3,)], [])


@pytest.mark.parametrize("column", [[1, None], [1, math.nan], pandas.array([1, None], dtype="Int64")])
def test_a_missing_value_is_unknown(column):
    data = {"N": range(3), "F": pandas.DataFrame({"a": ["x", "y"], "n": column})}
    answer = certes.loads(TEXT, data=data).query("{a[A]: F(a) = 1}")
    assert (answer.certain, answer.possible) == ([("x",)], [("x",), ("y",)])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"E": [("x", 1), ("y",)]}, "table `E`: row 2 has length 1"),
        ({"E": [("x", "one")]}, "`one` is no number"),
        ({"E": [("x", object())]}, "table `E`: a cell cannot be of type `object`"),
        ({"E": {"a": ["x"], "n": [1]}}, "pass columns as a frame"),
        ({"E": ["x"]}, "column"),
        ({"Topp": 1}, "Topp"),
    ],
)
def test_bad_data_names_its_cause(data, message):
    with pytest.raises(certes.InputError, match=message):
        certes.loads(TEXT, data=data)


def test_files_and_tables_add_up(tmp_path):
    (tmp_path / "kb.idp").write_text(TEXT)
    (tmp_path / "E.csv").write_text("a,n\nx,1\n")
    known = certes.load(tmp_path / "kb.idp", data=[tmp_path / "E.csv", {"P.cf": ["y"]}]).propagate()
    assert (known["E"].true, known["P"].false, known["P"].unknown) == ([("x", 1)], [("y",)], [("x",)])
    with pytest.raises(certes.InputError, match="absent.idp"):
        certes.load(tmp_path / "absent.idp")


def test_habits_settle_an_ambiguous_file(tmp_path):
    text = "vocabulary V { type Name  type Day  type Sum isa float  Paid(Name, Day, Sum) }"
    (tmp_path / "Paid.csv").write_bytes("a;b;c\nname;day;sum\nИван;01/02/2024;1.250\n".encode("cp1251"))
    habits = certes.FormatOptions(encoding="cp1251", decimal_mark="comma", dates="day-first", header_line=2)
    answer = certes.loads(text, data=tmp_path, habits=habits).query("{n d s: Paid(n, d, s)}")
    assert list(answer.certain) == [("Иван", "2024-02-01", 1250)]
    with pytest.raises(ValueError, match="month-first"):
        certes.loads(text, habits=certes.FormatOptions(dates="american"))


def test_a_long_frame_gives_each_row_and_its_late_fault():
    text = "vocabulary V { type A  type X isa float  E(A, X) }"
    names, numbers = [f"n{n % 11}" for n in range(20_000)], [n % 7 / 4 for n in range(20_000)]
    names[5000], names[-2], names[-1], numbers[-1] = "a\0b", "", "last", 1e-7
    rows = certes.loads(text, data={"E": pandas.DataFrame({"a": names, "x": numbers})}).propagate()["E"].true
    assert {(name, float(number)) for name, number in rows} == set(zip(names, numbers, strict=True))
    names[9000] = object()
    with pytest.raises(certes.InputError, match="of type `object`"):
        certes.loads(text, data={"E": pandas.DataFrame({"a": names, "x": numbers})})


def test_categories_are_their_values_and_a_missing_one_is_any_of_them():
    text = "vocabulary V { type Day isa int  type Sky  Weather(Day) : Sky }"
    sky = pandas.Categorical(["sun", None, "rain", "sun"], categories=["snow", "sun", "rain"])
    frame = pandas.DataFrame({"day": pandas.Categorical([4, 3, 2, 1]), "sky": sky})
    weather = certes.loads(text, data={"Weather": frame}).propagate()["Weather"]
    assert (weather.true, weather.unknown) == (
        [(1, "sun"), (2, "rain"), (4, "sun")],
        [(3, "rain"), (3, "snow"), (3, "sun")],
    )


@pytest.mark.parametrize("kind", ["float32", "Float32", pandas.SparseDtype("float32")])
def test_a_narrow_float_is_its_shortest_decimal(kind):
    frame = pandas.DataFrame({"x": pandas.array([0.1, 2], dtype=kind)})
    assert certes.loads(TEXT, data={"X": frame}).query("{x: X(x) & x =< 0.1}").certain == [(Decimal("0.1"),)]


def test_a_query_and_an_update_give_their_warnings():
    text = "vocabulary V { type A  type B  F(A) : B } structure S : V { F = table t(a -> b) }"
    base = certes.loads(text, data={"t": [{"a": "left", "b": "right"}]})
    with pytest.warns(certes.InputWarning, match="not in type `B`"):
        base.query('{a: F(a) = "wrong"}')
    with pytest.warns(certes.InputWarning, match="a missing value of `F`"):
        base.session().update(insert={"t": [{"a": "up"}]})


@pytest.mark.parametrize("mode", ["delete", "wal"])
def test_loading_an_sqlite_file_keeps_the_locks_of_this_process(tmp_path, mode):
    path = tmp_path / "own.db"
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.executescript(f"PRAGMA journal_mode = {mode}; CREATE TABLE P (a); INSERT INTO P VALUES ('x')")
        connection.execute("BEGIN IMMEDIATE")
        assert rows_of(path) == [("x",)]
        script = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
        other = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, check=False)
        assert "database is locked" in other.stderr
    path.write_text("This is no database.")
    with pytest.raises(certes.InputError, match="no SQLite database"):
        rows_of(path)


def rows_of(path):
    return certes.loads("vocabulary V { type A  P(A) }", data=path).propagate()["P"].true
