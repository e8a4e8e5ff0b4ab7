"""`--follow`: the watches add up to what a fresh run answers, whatever happens to the sources."""

import collections
import contextlib
import json
import queue
import random
import subprocess
import threading
import time

import pytest
from databases import Cluster
from serving import Server

PATIENCE = 120
SCHEMA = """
CREATE TABLE shops (id integer PRIMARY KEY, town text NOT NULL, note text);
CREATE TABLE sales (id integer PRIMARY KEY, shop integer REFERENCES shops, sold integer CHECK (sold BETWEEN 0 AND 99));
CREATE TABLE marks (id integer PRIMARY KEY);
INSERT INTO shops VALUES (1, 'Elm', 'a'), (2, 'Elm', 'b'), (3, 'O''ak', NULL), (4, 'Ash tree', 'd');
INSERT INTO sales VALUES (1, 1, 10), (2, 3, NULL);
INSERT INTO marks VALUES (0);
"""
QUERIES = [
    "select shop, count(*), sum(sold) from sales group by shop",
    "select town, max(sold) from sales join shops on shop = shops.id group by town",
    "select id from sales where sold > 90",
    "select id from shops where id not in (select shop from sales where sold < 5)",
    "select id, town, length(note) from shops",
]
MARK = "select max(id) from marks"


class Process:
    """A command whose lines of output are read as they come."""

    def __init__(self, certes, *arguments):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.process = subprocess.Popen([certes.path, *map(str, arguments), "--follow"], **pipes)
        self.lines = queue.Queue()
        self.reader = threading.Thread(target=lambda: [self.lines.put(line) for line in self.process.stdout])
        self.reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.reader.join()
        self.process.communicate()

    def line(self):
        return self.lines.get(timeout=PATIENCE).rstrip("\n")


class Watcher(Process):
    """A session that adds up the changes to its watches."""

    def __init__(self, certes, *arguments, queries=QUERIES):
        super().__init__(certes, "session", *arguments)
        self.certes, self.arguments, self.rows, self.events = certes, arguments, {}, []
        for query in [*queries, MARK]:
            self.rows[query] = counted(self.ask(op="watch", name=query, sql=query)["rows"])

    def read(self):
        reply = json.loads(self.line())
        for name, change in reply.get("answers", {}).items():
            assert counted(change["removed"]) <= self.rows[name], "a change came twice"
            self.rows[name] += counted(change["added"])
            self.rows[name] -= counted(change["removed"])
        if "event" in reply:
            self.events.append({key: value for key, value in reply.items() if key not in ("answers", "changes")})
        return reply

    def ask(self, **request):
        print(json.dumps(request), file=self.process.stdin, flush=True)
        while "event" in (reply := self.read()):
            pass
        assert reply["status"] == "ok", reply
        return reply

    def check_at(self, mark):
        while self.rows[MARK] != counted([{"cells": [mark], "least": 1, "most": 1}]):
            self.read()
        for query, rows in self.rows.items():
            fresh = json.loads(self.certes.run("sql", query, *self.arguments, "--json").stdout)
            assert rows == counted(fresh["rows"]), query


def counted(rows):
    return collections.Counter(json.dumps(row, sort_keys=True) for row in rows)


def transactions(draw, count):
    def statement():
        sale, shop = draw.randrange(200), draw.randint(1, 4)
        shop_cell, sold = (draw.choice([value] * 30 + ["NULL"]) for value in (shop, draw.randrange(100)))
        return draw.choice(
            [f"INSERT INTO sales VALUES ({sale}, {shop_cell}, {sold}) ON CONFLICT DO NOTHING"] * 3
            + [
                f"DELETE FROM sales WHERE id = {sale}",
                f"UPDATE sales SET sold = {sold} WHERE id BETWEEN {sale} AND {sale + 2}",
                f"UPDATE sales SET shop = {shop_cell} WHERE id = {sale}",
                f"UPDATE sales SET id = id + 200 WHERE id = {sale} AND id + 200 NOT IN (SELECT id FROM sales)",
                f"DELETE FROM sales WHERE id = {sale + 200}",
                f"UPDATE shops SET town = '{draw.choice(['Elm', 'null', 'a[b]:c', 'x  y'])}' WHERE id = {shop}",
            ]
        )

    def transaction():
        statements = "; ".join(statement() for _ in range(draw.randint(1, 3)))
        return f"BEGIN; {statements}; {'ROLLBACK; BEGIN; ' + statement() + '; ' if draw.random() < 0.05 else ''}COMMIT;"

    return "\n".join(transaction() for _ in range(count))


def eventually(condition):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


@pytest.fixture(scope="module")
def logical():
    programs = Cluster.find_programs()
    if programs is None:
        pytest.skip("PostgreSQL is not installed")
    with Cluster(programs).running(settings="-c wal_level=logical") as running:
        yield running


@pytest.fixture
def postgres(logical):
    database = logical.create()
    database.execute(SCHEMA)
    return database


def leftovers(database):
    return database.rows("SELECT slot_name FROM pg_replication_slots UNION ALL SELECT pubname FROM pg_publication")


def test_postgresql_through_a_restart_and_a_dropped_connection(certes, logical, postgres):
    draw = random.Random(1)
    drop = "SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity WHERE backend_type = 'walsender';"
    with Watcher(certes, "--data", postgres.data) as watcher:
        for mark in range(1, 11):
            postgres.execute(transactions(draw, 500))
            if mark == 3:
                logical.restart()
            if mark == 6:
                assert postgres.execute(drop) == "1\n"
            postgres.execute(f"{transactions(draw, 500)} INSERT INTO marks VALUES ({mark});")
            watcher.check_at(mark)
        assert all(event["status"] == "ok" for event in watcher.events) and len(watcher.events) > 3000
        assert len(leftovers(postgres)) == 1
    # The process has been killed.
    eventually(lambda: not leftovers(postgres))


def test_truncation_large_values_and_a_changed_schema(certes, postgres):
    large = "(SELECT string_agg(md5(n::text), '') FROM generate_series(1, 2000) n)"
    steps = [
        f"UPDATE shops SET note = {large} WHERE id = 1",
        "UPDATE shops SET town = 'Fir' WHERE id = 1",
        "BEGIN; TRUNCATE sales; INSERT INTO sales VALUES (7, 2, 95); COMMIT",
        "ALTER TABLE sales ADD COLUMN price numeric DEFAULT 2.5; INSERT INTO sales VALUES (8, 1, 3, 1)",
        "ALTER TABLE sales DROP CONSTRAINT sales_sold_check; INSERT INTO sales VALUES (9, 1, NULL), (10, 1, 500)",
        "ALTER TABLE sales ALTER COLUMN sold TYPE numeric USING sold / 2.0",
        "ALTER TABLE sales DROP COLUMN price; DELETE FROM sales WHERE id = 7",
    ]
    with Watcher(certes, "--data", postgres.data) as watcher:
        for mark, step in enumerate(steps, 1):
            postgres.execute(f"{step}; INSERT INTO marks VALUES ({mark});")
            watcher.check_at(mark)
        assert any(event["event"] == "restart" for event in watcher.events)


def test_a_table_without_a_key(certes, postgres):
    postgres.execute("CREATE TABLE log (n integer); INSERT INTO log VALUES (1), (1), (2);")
    steps = ["INSERT INTO log VALUES (1)", "UPDATE log SET n = 5 WHERE n = 2", "DELETE FROM log WHERE n = 1"]
    with Watcher(certes, "--data", postgres.data, queries=["select n, count(*) from log group by n"]) as watcher:
        for mark, step in enumerate(steps, 1):
            postgres.execute(f"{step}; INSERT INTO marks VALUES ({mark});")
            watcher.check_at(mark)


def test_a_missing_setting_or_grant_is_named(certes, cluster, postgres):
    plain = cluster.create()
    plain.execute(SCHEMA)
    done = certes.run("sql", MARK, "--data", plain.data, "--follow")
    assert done.returncode == 2 and "wal_level" in done.stderr
    postgres.execute("CREATE ROLE reader LOGIN PASSWORD 'word'; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader;")
    done = certes.run("sql", MARK, "--data", "postgresql://reader:word@" + postgres.data.split("@")[1], "--follow")
    assert done.returncode == 2 and "REPLICATION" in done.stderr


@pytest.mark.parametrize("mode", ["delete", "wal"])
def test_sqlite(certes, sqlite, mode):
    draw = random.Random(2)
    sqlite.execute(f"PRAGMA journal_mode = {mode}; {SCHEMA}")
    with Watcher(certes, "--data", sqlite.data) as watcher:
        for mark in range(1, 11):
            sqlite.execute(f"PRAGMA synchronous = off; {transactions(draw, 1000)} INSERT INTO marks VALUES ({mark});")
            watcher.check_at(mark)


def export(database, folder, table):
    header = [row[1] for row in database.rows(f"PRAGMA table_info({table})")]
    lines = [header, *database.rows(f"SELECT * FROM {table}")]
    draft = folder.parent / "draft"
    draft.write_text("".join(",".join("" if cell is None else str(cell) for cell in line) + "\n" for line in lines))
    draft.replace(folder / f"{table}.csv")


def test_replaced_files(certes, sqlite, tmp_path):
    draw, folder = random.Random(3), tmp_path / "tables"
    folder.mkdir()
    (tmp_path / "schema.sql").write_text(SCHEMA.split("INSERT")[0])
    sqlite.execute(SCHEMA)
    with contextlib.ExitStack() as stack:
        for mark in range(11):
            for table in ("shops", "sales", "marks"):
                export(sqlite, folder, table)
            if mark == 0:
                watcher = stack.enter_context(Watcher(certes, "--data", folder, "--schema", tmp_path / "schema.sql"))
            watcher.check_at(mark)
            sqlite.execute(
                f"PRAGMA synchronous = off; {transactions(draw, 1000)} INSERT INTO marks VALUES ({mark + 1});"
            )


def test_a_half_written_file_is_not_read(certes, tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("n\n1\n2\n")
    with Process(certes, "sql", "select sum(n) from t", "--data", path) as follower:
        assert [follower.line().split() for _ in range(5)][2] == ["3", "certain"]
        with path.open("w") as file:
            for part in ["n\n", "1\n", "2", "0\n"]:
                print(part, end="", file=file, flush=True)
                time.sleep(0.4)
        assert [follower.line(), follower.line()] == ["- 3  certain", "+ 21  certain"]


def test_one_bad_row_does_not_freeze_a_tolerant_watch(certes, postgres):
    arguments = ["--data", postgres.data, "--depends", "sales: shop -> sold", "--tolerate"]
    steps = [
        "INSERT INTO sales VALUES (3, 1, 11)",
        "INSERT INTO sales VALUES (4, 3, 95)",
        "DELETE FROM sales WHERE id = 1",
    ]
    with Watcher(certes, *arguments) as watcher:
        for mark, (step, doubted) in enumerate(zip(steps, [2, 2, 0], strict=True), 1):
            postgres.execute(f"{step}; INSERT INTO marks VALUES ({mark});")
            watcher.check_at(mark)
            assert watcher.events[-1]["doubted"] == doubted


@pytest.fixture
def big_sales(tmp_path):
    path = tmp_path / "sales.idp"
    path.write_text("""
        vocabulary V { type Sale isa int  type Units = {0..99} isa int  Sold(Sale): Units  Chosen }
        structure S : V { Sale = table sales(id)  Sold = table sales(id -> sold) }""")
    return path


def test_a_query_in_logic(certes, postgres, big_sales):
    with Process(certes, "query", big_sales, "--data", postgres.data, "--query", "{s[Sale]: Sold(s) > 50}") as follower:
        assert [follower.line() for _ in range(5)][-1] == "0 certain, 1 possible"
        postgres.execute("UPDATE sales SET sold = 60 WHERE id = 2")
        assert follower.line() == "+ 2  certain"


def test_every_configuration_of_a_server(certes, postgres, big_sales):
    with Server(certes, big_sales, "--data", postgres.data, "--follow", "--configurations", 1) as server:

        def certain(configuration):
            return server.ask(configuration, "query", query="{s[Sale]: Chosen & Sold(s) > 50}")["certain"]

        first, second = server.create(), server.create()
        for configuration in (first, second):
            server.ask(configuration, "update", **{"assert": ["Chosen"]})
        postgres.execute("UPDATE sales SET sold = 60 WHERE id = 2")
        eventually(lambda: certain(second) == [[2]])
        assert certain(first) == [[2]]
        postgres.execute("DELETE FROM sales WHERE id = 2")
        eventually(lambda: certain(first) == [])
        assert certain(second) == []
