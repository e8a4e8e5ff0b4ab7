"""PostgreSQL is reached as psql reaches it, and is read in one committed state."""

import contextlib
import json
import socket
import subprocess
import threading
import time

import pytest
from databases import PASSWORD

BASE = """vocabulary V { type Guest  Barred(Guest) }
structure S : V { Guest = table guests(name)  Barred = table barred(name) }"""
TABLES = """CREATE TABLE guests (name text); INSERT INTO guests VALUES ('ida'), ('max');
CREATE TABLE barred (name text); INSERT INTO barred VALUES ('max');"""


@pytest.fixture
def club(cluster):
    database = cluster.create()
    database.execute(TABLES)
    return database


@pytest.fixture
def admitted(certes, tmp_path):
    """The guests who are certainly not barred, or else the status, and what was printed on standard error."""
    (tmp_path / "club.idp").write_text(BASE)

    def run(url, *options):
        query = ["--query", "{g[Guest]: ~Barred(g)}", "--json"]
        done = certes.run("query", tmp_path / "club.idp", "--data", url, *query, *options)
        reply = json.loads(done.stdout)
        assert PASSWORD not in done.stdout + done.stderr
        return [row[0] for row in reply["certain"]] if reply["status"] == "ok" else reply["status"], done.stderr

    return run


def reader(club, grants):
    """The URL of a new user with these grants."""
    user = "reader_" + club.data.rsplit("/", 1)[1]
    club.execute(f"CREATE ROLE {user} PASSWORD 'word' LOGIN;" + "".join(f"GRANT {on} TO {user};" for on in grants))
    return club.data.replace(f"certes:{PASSWORD}", f"{user}:word")


@contextlib.contextmanager
def transaction(club, statements):
    """Runs the statements, and gives a function that runs more of them."""
    with subprocess.Popen(club.psql(), stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as psql:

        def run(more):
            print(f"{more}; SELECT 'done';", file=psql.stdin, flush=True)
            assert psql.stdout.readline() == "done\n"

        run(f"BEGIN; {statements}")
        yield run


def once_someone_waits(club, action):
    def wait():
        while club.rows("SELECT count(*) FROM pg_locks WHERE NOT granted") == [[0]]:
            time.sleep(0.02)
        action()

    threading.Thread(target=wait, daemon=True).start()


RELOADS = [
    "TRUNCATE barred; INSERT INTO barred VALUES ('max')",
    "ALTER TABLE barred ALTER name TYPE varchar(9)",
    "CREATE TABLE fresh AS TABLE barred; DROP TABLE barred; ALTER TABLE fresh RENAME TO barred",
]


@pytest.mark.parametrize("reload", RELOADS)
def test_a_table_that_is_being_reloaded_does_not_read_as_empty(club, admitted, reload):
    with transaction(club, reload) as run:
        once_someone_waits(club, lambda: run("COMMIT"))
        assert admitted(club.data) == (["ida"], "")


@pytest.mark.parametrize("grant", ["SELECT", "SELECT (name)"])
def test_nor_does_one_whose_reload_begins_after_its_columns_were_listed(club, admitted, grant):
    """Planning any query on the view `guests` waits for the advisory lock, while `barred` is not yet locked."""
    club.execute("""
        ALTER TABLE guests RENAME TO people;
        CREATE FUNCTION pause() RETURNS boolean IMMUTABLE LANGUAGE plpgsql
            AS 'BEGIN PERFORM pg_advisory_xact_lock_shared(1); RETURN true; END';
        CREATE VIEW guests AS SELECT name FROM people WHERE pause();
        ALTER TABLE barred RENAME TO rejected;
        CREATE VIEW barred AS TABLE rejected;
    """)
    url = reader(club, [f"{grant} ON guests", f"{grant} ON barred"])
    # Where the reader has locked the table, the reload has to give way.
    reload = """DO 'BEGIN LOCK rejected NOWAIT; TRUNCATE rejected; INSERT INTO rejected VALUES (''max'');
        EXCEPTION WHEN lock_not_available THEN END'; COMMIT"""
    with transaction(club, "DO 'BEGIN PERFORM pg_advisory_xact_lock(1); END'") as run:
        once_someone_waits(club, lambda: run(reload.replace("\n", " ")))
        assert admitted(url, "--timeout", "60") == (["ida"], "")


def test_a_wait_for_a_lock_ends_with_the_timeout(club, admitted):
    with transaction(club, "LOCK barred"):
        status, message = admitted(club.data, "--timeout", "0.3")
        assert status == "unknown" and "time ran out" in message


def test_row_level_security_gets_a_warning(club, admitted):
    url = reader(club, ["SELECT ON guests, barred"])
    club.execute("ALTER TABLE barred ENABLE ROW LEVEL SECURITY")
    assert "row-level security may hide rows of table `barred`" in admitted(url)[1]
    assert admitted(club.data) == (["ida"], "")


def test_the_environment_and_its_files_give_what_the_url_leaves_out(club, admitted, monkeypatch, tmp_path):
    name, port = club.data.rsplit("/", 1)[1], club.cluster.port
    club.execute("CREATE SCHEMA annex; CREATE TABLE annex.barred AS SELECT 'ida' AS name")
    (tmp_path / "passwords").write_text(f"other:*:*:*:wrong\n127.0.0.1:{port}:*:certes:{PASSWORD}\n")
    (tmp_path / "passwords").chmod(0o600)
    (tmp_path / "services").write_text("[first]\nport=1\n[annex]\n# Its own list\noptions=-csearch_path=annex,public\n")
    settings = {"HOST": "127.0.0.1", "PORT": port, "USER": "certes", "DATABASE": name}
    for key, value in {**settings, "PASSFILE": tmp_path / "passwords", "SERVICEFILE": tmp_path / "services"}.items():
        monkeypatch.setenv(f"PG{key}", str(value))
    assert admitted("postgresql://") == (["ida"], "")
    assert admitted("postgresql://?service=annex") == (["max"], "")
    monkeypatch.setenv("PGOPTIONS", "-csearch_path=annex,public")
    assert admitted("postgresql://") == (["max"], "")
    assert "no table `guests`" in admitted("postgresql:///postgres")[1]
    (tmp_path / "passwords").chmod(0o644)
    assert "others have access" in admitted("postgresql://")[1]


def test_a_parameter_is_honoured_or_named(club, admitted):
    for parameter in ["gssencmode=disable", "client_encoding=LATIN1", "keepalives_count=3", "application_name=a@b"]:
        assert admitted(f"{club.data}?{parameter}") == (["ida"], "")
    assert admitted(f"{club.data}?target_session_attrs=prefer-standby") == (["ida"], "")
    assert "not standby" in admitted(f"{club.data}?target_session_attrs=standby")[1]
    for name, value in [("sslcrl", "revoked.pem"), ("gssencmode", "require"), ("flavour", "mint")]:
        assert f"`{name}` is not supported" in admitted(f"{club.data}?{name}={value}")[1]


def test_each_host_gets_its_turn(club, admitted):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = club.data.replace("@", f"@%2Fabsent,127.0.0.1:{silent.getsockname()[1]},")
        assert admitted(f"{url}?connect_timeout=1") == (["ida"], "")


def test_an_address_a_date_and_a_real_are_the_same_to_the_engine_and_to_sql(certes, cluster, tmp_path):
    database = cluster.create()
    database.execute(f"""
        CREATE TABLE "P" (address inet, day date, size real);
        INSERT INTO "P" VALUES ('192.0.2.1', '2024-03-02', 1234567);
        ALTER DATABASE {database.data.rsplit("/", 1)[1]} SET DateStyle = 'SQL, DMY';
        ALTER DATABASE {database.data.rsplit("/", 1)[1]} SET extra_float_digits = 0;
    """)
    (tmp_path / "p.idp").write_text("vocabulary V { type A  type D  type N isa float  P(A, D, N) }")
    query = ["query", tmp_path / "p.idp", "--data", database.data, "--query", "{a d n: P(a, d, n)}", "--json"]
    expected = [["192.0.2.1", "2024-03-02", 1234567]]
    assert json.loads(certes.run(*query).stdout)["certain"] == expected
    assert database.rows(json.loads(certes.run(*query, "--sql").stdout)["sql"]["certain"]) == expected


def test_each_type_has_the_order_that_postgresql_gives_it(certes, cluster, tmp_path):
    database = cluster.create()
    database.execute(
        f"ALTER DATABASE {database.data.rsplit('/', 1)[1]} SET timezone = 'Europe/Brussels';"
        "CREATE TYPE level AS ENUM ('low', 'high');"
        "CREATE TABLE ev (id text, at timestamptz, wait interval, level level, p float8);"
        "INSERT INTO ev VALUES ('small', '2024-10-27 00:30+00', '2 days', 'low', 1e-50),"
        " ('large', '2024-10-27 01:10+00', '1 month', 'high', 3.141592653589793e-24)"
    )
    (tmp_path / "ev.idp").write_text(
        "vocabulary V { type E  type T  type W  type L  At(E) : T  Wait(E) : W  Level(E) : L  P(E) : float }"
        "structure S : V { At = table ev(id -> at)  Wait = table ev(id -> wait)  Level = table ev(id -> level)"
        "  P = table ev(id -> p) }"
    )
    for column in "At", "Wait", "Level", "P":
        query = f"select a.id, b.id from ev a, ev b where a.{column} < b.{column}"
        rows = json.loads(certes.run("sql", query, "--data", database.data, "--json").stdout)["rows"]
        assert rows == [{"cells": ["small", "large"], "least": 1, "most": 1}]
        query = f"{{a[E] b[E]: {column}(a) < {column}(b)}}"
        done = certes.run("query", tmp_path / "ev.idp", "--data", database.data, "--query", query, "--json")
        is_right = json.loads(done.stdout)["certain"] == [["small", "large"]]
        assert is_right or column != "P" and "warning" in done.stderr
    database.execute("INSERT INTO ev (id, p) VALUES ('none', 'NaN')")
    done = certes.run("sql", "select level, p from ev where id = 'none'", "--data", database.data, "--json")
    assert json.loads(done.stdout)["rows"][0]["cells"] == [{"from": "low", "to": "high"}, {}]
