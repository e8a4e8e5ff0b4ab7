"""`certes.sql`, and frames of each library."""

import datetime
import decimal
import sqlite3
import uuid

import numpy
import pandas
import polars
import pyarrow
import pytest

import certes

SALES = {"shop": ["Elm", "Oak", "Oak"], "sold": [5, None, 7]}
PAIRS = "vocabulary V { type A  type B  P(A, B) }"


def records(frame):
    if isinstance(frame, pandas.DataFrame):
        return frame.astype(object).where(frame.notna(), None).to_dict("records")
    return frame.to_dicts() if isinstance(frame, polars.DataFrame) else frame.to_pylist()


def column(query, name, **frames):
    return [row[name] for row in records(certes.sql(query, **frames))]


def pairs(data):
    return certes.loads(PAIRS, data={"P": data}).query("{a[A] b[B]: P(a, b)}").certain


@pytest.mark.parametrize("make", [pandas.DataFrame, polars.DataFrame, pyarrow.table])
def test_the_answer_is_a_frame_of_the_same_library(make):
    query = "select shop, sum(sold) as n from sales group by 1"
    answer = certes.sql(query, sales=make(SALES), check="sales: sold between 0 and 9")
    assert type(answer) is type(make(SALES))
    assert records(answer) == [
        {"shop": "Elm", "n": 5, "n_from": 5, "n_to": 5, "n_known": True, "least": 1, "most": 1},
        {"shop": "Oak", "n": None, "n_from": 7, "n_to": 16, "n_known": False, "least": 1, "most": 1},
    ]
    plain = certes.sql(query, sales=make(SALES), habits=certes.FormatOptions(none="sales.sold"))
    assert [row["n"] for row in records(plain)] == [5, 7]
    assert column("select count(*) as n from sales", "n", sales=make(SALES)) == [3]
    with pytest.raises(certes.InputError, match="did you mean `sold`"):
        certes.sql("select solt from sales", sales=make(SALES))


@pytest.mark.parametrize("convert", [lambda table: table, pyarrow.Table.to_pandas, polars.from_arrow])
def test_each_type_comes_back_in_its_order(convert):
    columns = {
        "day": [datetime.date(2024, 2, 1), datetime.date(1969, 12, 31)],
        "at": [datetime.datetime(2024, 1, 31, 9, 0, 0, 500), datetime.datetime(2024, 1, 31)],
        "wait": [datetime.timedelta(days=10), datetime.timedelta(days=-2, hours=1)],
        "ok": [True, False],
        "code": ["7", "007"],
        "p": [0.1, 1e-50],
        "price": [decimal.Decimal("10.25"), decimal.Decimal("9.50")],
        "size": pyarrow.DictionaryArray.from_arrays([1, 0], ["small", "large"], ordered=True),
    }
    frame = convert(pyarrow.table(columns))
    for name, values in pyarrow.table(columns).to_pydict().items():
        if name != "size" or not isinstance(frame, polars.DataFrame):
            assert column(f"select {name} from t order by 1", name, t=frame) == values[::-1]


def test_only_the_columns_that_are_named_are_read():
    frame = pyarrow.table({"nested": [[1], [2]], "n": [1, 2]})
    assert column("select sum(n) as s from t", "s", t=frame) == [3]
    with pytest.raises(certes.InputError, match="column `nested` is of type List"):
        certes.sql("select * from t", t=frame)


def test_a_conflict_is_an_error():
    with pytest.raises(certes.InconsistentError):
        certes.sql("select sold from sales", sales=pandas.DataFrame(SALES), check="sales: sold > 6")


def test_a_column_is_dates_or_times_as_a_whole():
    times = pandas.to_datetime(["2024-01-31 00:00", "2024-01-31 09:00"])
    expected = [("x", "2024-01-31 00:00:00"), ("y", "2024-01-31 09:00:00")]
    assert pairs(pandas.DataFrame({"a": ["x", "y"], "b": times})) == expected
    assert pairs(list(zip("xy", times.to_pydatetime(), strict=True))) == expected
    zoned = pandas.to_datetime(["2024-10-27 00:30Z", "2024-10-27 01:10Z"]).tz_convert("Europe/Brussels")
    first, second = pairs(pandas.DataFrame({"a": ["x", "y"], "b": zoned}))
    assert first[1] < second[1]


def test_the_dates_of_numpy_are_dates():
    days = pandas.to_datetime(["2024-01-31", "2024-02-01"]).as_unit("ns")
    frame = pandas.DataFrame({"a": ["x", "y"], "b": days})
    scalars = [("x", numpy.datetime64("2024-01-31")), ("y", numpy.datetime64("2024-02-01"))]
    for data in frame, frame.to_records(index=False), frame.astype({"b": "category"}), scalars:
        assert pairs(data) == [("x", "2024-01-31"), ("y", "2024-02-01")]


def test_other_kinds_of_rows_load():
    connection = sqlite3.connect(":memory:")
    connection.row_factory = sqlite3.Row
    columns = {"a": ["x"], "b": [1]}
    for data in polars.DataFrame(columns), pyarrow.table(columns), connection.execute("select 'x', 1").fetchall():
        assert pairs(data) == [("x", 1)]
    assert pairs([("x", uuid.UUID(int=1))]) == [("x", str(uuid.UUID(int=1)))]
    assert pairs(pandas.DataFrame({"a": ["x"], "b": pandas.period_range("2024-01", periods=1, freq="M")})) == [
        ("x", "2024-01")
    ]
    assert pairs(pandas.Series(["k"], index=pandas.Index(["x"], name="n"), name="n")) == [("x", "k")]


@pytest.mark.filterwarnings("ignore:a missing value")
def test_a_missing_category_is_any_of_its_labels():
    text = "vocabulary V { type R isa int  type T  A(R) : T } structure S : V { R = table t(id)  A = table t(id -> a) }"
    frame = pandas.DataFrame({"id": [1, 2], "a": pandas.Categorical(["x", None], ["x", "y"])})
    answer = certes.loads(text, data={"t": frame}).query("{r[R] x[T]: A(r) = x}")
    assert (answer.certain, answer.possible) == ([(1, "x")], [(1, "x"), (2, "x"), (2, "y")])


def test_broken_constraints_are_tolerated_on_request():
    shops = pandas.DataFrame({"shop": ["Elm", "Elm", "Oak", "Oak"], "rent": [5, None, 7, 8]})
    arguments = {"shops": shops, "depends": "shops: shop -> rent"}
    query = "select sum(rent) as total from shops where shop = 'Elm'"
    with pytest.raises(certes.InconsistentError):
        certes.sql(query, **arguments)
    with pytest.warns(certes.InputWarning, match="missing: 2"):
        assert certes.sql(query, tolerate=True, **arguments)["total"].tolist() == [10]


def test_upsert_replaces_the_row_with_its_key():
    text = """
        vocabulary V { type Shop  Rent(Shop): int }
        structure S : V { Shop = table shops(shop)  Rent = table shops(shop -> rent) }"""
    session = certes.loads(text, data={"shops": pandas.DataFrame({"shop": ["Elm"], "rent": [5]})}).session()
    session.update(upsert={"shops": [{"shop": "Elm", "rent": 6}, {"shop": "Oak", "rent": 7}]})
    assert sorted(session.query("{s[Shop] n[int]: Rent(s) = n}").certain) == [("Elm", 6), ("Oak", 7)]
