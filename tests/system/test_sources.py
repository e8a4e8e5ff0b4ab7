"""Tables from SQLite and from a PostgreSQL server."""

import json
import os
import pty
import socket
import subprocess

import pytest
from databases import PASSWORD

VOCABULARY = """vocabulary V {
  type T  type N isa float  type S isa string
  P(T)  E(T, T)  partial Size(T) : N  Note(S)
}"""

NEVER_JFK = """
vocabulary V { type Tail  type Airport  Plane(Tail)  Left(Tail, Airport) }
structure S : V {
  Plane = table planes(tailnum)
  Left = table flights(tailnum, origin)
}
query NeverJFK : V { {t[Tail]: Plane(t) & ~Left(t, "JFK")} }
"""


@pytest.fixture
def base(tmp_path):
    def write(lines=""):
        path = tmp_path / "base.idp"
        path.write_text(f"{VOCABULARY} structure S : V {{ {lines} }}")
        return path

    return write


def refusal(certes, *args):
    done = certes.run("propagate", *args)
    assert done.returncode == 2, done.stdout
    assert PASSWORD not in done.stdout + done.stderr
    return done.stderr


def test_lines_and_names(certes, base, database):
    database.execute("""
        CREATE TABLE "odd ""name"" here" ("select" text, amount numeric(6, 2), unread integer);
        INSERT INTO "odd ""name"" here" VALUES ('7', 1.50, 0), ('007', -2, 0), ('NA', 1000, NULL);
        CREATE VIEW "P.ct" AS SELECT amount / 1000 * 7 FROM "odd ""name"" here" WHERE amount = 1000;
        CREATE TABLE "E" (a text, b integer);
        INSERT INTO "E" VALUES ('NA', 7), ('NA', 7);
        CREATE TABLE unrelated (a text);
    """)
    reply = certes.propagate(base(r'Size = table "odd \"name\" here"(select -> amount)'), "--data", database.data)
    assert reply["symbols"]["Size"]["true"] == [[7, 1.5], ["007", -2], ["NA", 1000]]
    assert reply["symbols"]["E"] == {"true": [["NA", 7]], "unknown": [], "rest": "false"}
    assert reply["symbols"]["P"] == {"true": [[7]], "false": [], "rest": "unknown"}


def test_text_stays_as_it_is(certes, base, database):
    texts = ["", " a ", "7", "\\N", "a\tb\r\nc\\", "é'\""]
    values = ", ".join("('" + text.replace("'", "''") + "')" for text in texts)
    database.execute(f'CREATE TABLE "Note" (a text); INSERT INTO "Note" VALUES {values};')
    assert certes.propagate(base(), "--data", database.data)["symbols"]["Note"]["true"] == [[text] for text in texts]


def test_null_is_a_missing_value(certes, base, database):
    database.execute("CREATE TABLE t (a text, b text); INSERT INTO t VALUES ('x', 'y'), ('y', NULL);")
    reply = certes.propagate(base("E = table t(a, b)"), "--data", database.data)
    assert reply["symbols"]["E"] == {"true": [["x", "y"]], "unknown": [["y", "x"], ["y", "y"]], "rest": "false"}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("P = table trip(origin)", "there is no table `trip`"),
        ("P = table trips(orign)", "table `trips` has no column `orign`"),
        ("N = table trips(origin)", "`JFK` is no number, in column `origin` of table `trips`"),
    ],
)
def test_a_fault_is_named(certes, base, database, line, cause):
    database.execute("CREATE TABLE trips (origin text); INSERT INTO trips VALUES ('1'), ('JFK');")
    assert cause in refusal(certes, base(line), "--data", database.data)


def test_the_rows_of_a_view_are_numbered_as_they_come(certes, base, database):
    database.execute("CREATE TABLE t (a text); INSERT INTO t VALUES ('x'), ('x'); CREATE VIEW v AS SELECT a FROM t;")
    arguments = [base("N = table v(rowid)"), "--data", database.data, "--query", "{n[N]: true}"]
    assert json.loads(certes.run("query", *arguments, "--json").stdout)["certain"] == [[1], [2]]
    assert "does not number these rows" in certes.run("query", *arguments, "--sql").stderr


def test_sql_takes_types_and_checks_from_the_database(certes, database):
    database.execute("""
        CREATE TABLE sales (shop text, sold integer CHECK (sold BETWEEN 0 AND 9), day date, paid boolean);
        INSERT INTO sales VALUES ('007', 3, '2024-02-29', true), ('007', NULL, '2024-03-01', true);
        INSERT INTO sales VALUES ('007', 3, '2024-02-29', true), ('7', 1, '2023-12-31', false);
    """)
    query = "select shop, sum(sold), max(day) + 1 from sales where paid group by 1"
    rows = json.loads(certes.run("sql", query, "--data", database.data, "--json").stdout)["rows"]
    assert rows == [{"cells": ["007", {"from": 6, "to": 15}, "2024-03-02"], "least": 1, "most": 1}]


def test_sql_orders_timestamps_as_postgres_does_and_refuses_an_order_that_it_does_not_know(certes, cluster):
    database = cluster.create()
    database.execute("""
        CREATE TYPE size AS ENUM ('small', 'large');
        CREATE TABLE t (name text, at timestamptz, size size, host inet);
        INSERT INTO t VALUES ('second', '2024-11-03 01:10-05', 'large', '::2'),
            ('first', '2024-11-03 01:50-04', 'small', '::1');
    """)

    def run(query):
        return certes.run("sql", query, "--data", database.data, "--format", "csv")

    assert run("select name from t order by at").stdout.split() == ["name,answer", "first,certain", "second,certain"]
    assert run("select name from t where size = 'small'").stdout.split()[1:] == ["first,certain"]
    assert run("select name from t order by size").stdout.split()[1:] == ["first,certain", "second,certain"]
    assert "the order of this column's type" in run("select name from t order by host").stderr


def test_postgres_is_read_in_one_snapshot_and_never_written(certes, base, cluster):
    database = cluster.create()
    database.execute("""
        CREATE VIEW "P" AS SELECT current_setting('transaction_isolation');
        CREATE SEQUENCE counter;
        CREATE VIEW counting AS SELECT nextval('counter') AS n;
    """)
    assert certes.propagate(base(), "--data", database.data)["symbols"]["P"]["true"] == [["repeatable read"]]
    assert "read-only" in refusal(certes, base("N = table counting(n)"), "--data", database.data)


def test_only_the_needed_columns_are_read(certes, base, cluster):
    database = cluster.create()
    database.execute("""
        CREATE TABLE t (a text, private text);
        INSERT INTO t VALUES ('x', 'y');
        CREATE ROLE reader PASSWORD 'word' LOGIN;
        GRANT SELECT (a) ON t TO reader;
    """)
    url = database.data.replace(f"certes:{PASSWORD}", "reader:word")
    assert certes.propagate(base("P = table t(a)"), "--data", url)["symbols"]["P"]["true"] == [["x"]]
    assert "cannot read table `t`" in refusal(certes, base("P = table t(private)"), "--data", url)


def test_a_failed_connection_names_the_server_and_not_the_password(certes, base, cluster):
    url, server = cluster.create().data, f"127.0.0.1:{cluster.port}"
    assert "does not exist" in refusal(certes, base(), "--data", url + "0000")
    error = refusal(certes, base(), "--data", url.replace(PASSWORD, PASSWORD + "x"))
    assert server in error and "authentication failed" in error
    assert server in refusal(certes, url)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        server = f"127.0.0.1:{closed.getsockname()[1]}"
        error = refusal(certes, base(), "--json", "--data", f"postgres://ann@{server}/db?password={PASSWORD}")
    assert f"cannot connect to `postgres://{server}/db`" in error


def test_a_silent_server_is_given_up(certes, base):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"postgres://ann@127.0.0.1:{silent.getsockname()[1]}/db?connect_timeout=1"
        assert "does not answer" in refusal(certes, base(), "--data", url)


def test_the_password_may_come_from_the_environment(certes, base, cluster, monkeypatch):
    url = cluster.create().data.replace(f":{PASSWORD}", "")
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    assert certes.propagate(base(), "--data", url)["status"] == "ok"


def test_progress_shows_on_a_terminal_only(certes, base, cluster):
    database = cluster.create()
    database.execute('CREATE VIEW "P" AS SELECT 1 FROM pg_sleep(1), generate_series(1, 50000)')
    assert certes.run("propagate", base(), "--data", database.data).stderr == ""
    screen, terminal = pty.openpty()
    command = [certes.path, "propagate", base(), "--data", database.data]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=terminal, env={**os.environ, "TERM": "xterm"}, check=True)
    os.write(terminal, b"done")
    assert b"reading P" in os.read(screen, 4096)


def test_an_sqlite_file_is_left_as_it_was(certes, base, sqlite):
    sqlite.execute("CREATE TABLE P (a); INSERT INTO P VALUES ('x')")
    before = sqlite.data.read_bytes()
    assert certes.propagate(base(), "--data", sqlite.data)["symbols"]["P"]["true"] == [["x"]]
    assert (sqlite.data.read_bytes(), list(sqlite.data.parent.iterdir())) == (before, [sqlite.data])


@pytest.mark.parametrize("source", ["flights_csv", "flights_sqlite", "flights_postgres"])
def test_no_plane_is_certain_never_to_have_left_jfk(certes, request, tmp_path, source):
    (tmp_path / "planes.idp").write_text(NEVER_JFK)
    data = request.getfixturevalue(source)
    data = getattr(data, "data", data)
    done = certes.run("query", tmp_path / "planes.idp", "--data", data, "--query", "NeverJFK", "--counts", "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["counts"] == {"certain": 0, "possible": 1941}
