"""`--store`: what was acknowledged is never lost, and what cannot be stored is refused."""

import itertools
import json
import resource
import sqlite3
import subprocess
import threading
from contextlib import closing, contextmanager, suppress
from random import Random

import pytest

LAMPS = "vocabulary V { type N = {0..20000} isa int  On(N)  Lit } theory T : V { !n: On(n) => Lit. }"


@pytest.fixture
def arguments(tmp_path):
    (tmp_path / "lamps.idp").write_text(LAMPS)
    return [tmp_path / "lamps.idp", "--store", tmp_path / "journal"]


@contextmanager
def session(certes, arguments):
    """The process, and a function that gives its reply, or `None` once it is dead."""

    def ask(request):
        with suppress(BrokenPipeError, json.JSONDecodeError):
            process.stdin.write(json.dumps(request).encode() + b"\n")
            return json.loads(process.stdout.readline())

    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([certes.path, "session", *arguments], **options) as process:
        yield process, ask


def on(number):
    return {"op": "update", "assert": [f"On({number})"]}


def facts(certes, arguments):
    return set(certes.session(*arguments, requests=[{"op": "facts"}])[0]["facts"])


def stored(journal, query):
    with closing(sqlite3.connect(journal)) as database:
        return database.execute(query).fetchone()[0]


@pytest.mark.parametrize("padding", [0, 20_000], ids=["few snapshots", "a snapshot after each update"])
def test_no_acknowledged_update_is_lost_to_a_hundred_kills(certes, arguments, tmp_path, padding):
    random, numbers, total, snapshots = Random(1), itertools.count(), 0, 0
    for journal in range(10):
        options, acknowledged, cut_off = [*arguments[:2], tmp_path / f"journal-{journal}"], set(), set()
        for life in range(10):
            with session(certes, options) as (process, ask):
                # Most kills come among updates, and the others while it starts, makes the file or resumes.
                if life % 3:
                    ask({"op": "update"})
                threading.Timer(random.uniform(0, 0.03), process.kill).start()
                while reply := ask(on(number := next(numbers)) | {"id": "x" * padding}):
                    assert reply["status"] == "ok"
                    acknowledged.add(f"On({number})")
                cut_off.add(f"On({number})")
        assert acknowledged <= facts(certes, options) <= acknowledged | cut_off
        total += len(acknowledged)
        snapshots += stored(options[2], "SELECT count(*) FROM snapshots")
    assert total > 0 and (snapshots > 0 or not padding)


def test_the_journal_keeps_the_net_change(certes, arguments):
    off = {"op": "update", "retract": ["On(2)"]}
    certes.session(*arguments, requests=[on(1), *[on(2), off] * 100])
    assert stored(arguments[2], "SELECT count(*) FROM updates") == 201
    certes.session(*arguments, requests=[*[on(2), off] * 1500, on(3)])
    assert stored(arguments[2], "SELECT count(*) FROM updates") < 1000
    assert facts(certes, arguments) == {"On(1)", "On(3)"}


def test_a_snapshot_keeps_tables_types_and_missing_values(certes, arguments, tmp_path):
    (tmp_path / "t.csv").write_text("id,k,day\n1,a,31/01/2024\n2,,01/02/2024\n3,b,02/02/2024\n")
    arguments[0].write_text(
        "vocabulary V { type N  type K  type Day  type Tag  Of(N) : K  On(N, Day)  Has(N, Tag) }"
        "structure S : V { N = table t(id)  Of = table t(id -> k)  On = table t(id, day) }"
    )
    arguments += ["--data", tmp_path / "t.csv"]
    rows = [{"id": 4, "k": 'it\'s "new"', "day": "03/02/2024"}, {"id": 5, "k": None, "day": "04/02/2024"}]
    requests = [
        {"op": "update", "insert": {"t": rows}, "delete": {"t": [{"id": 3}]}},
        {"op": "update", "assert": ["Has(4, red)", "~Has(1, blue)"], "id": "x" * 20_000},
        {"op": "state"},
    ]
    *updates, state = certes.session(*arguments, requests=requests)
    assert [reply["status"] for reply in updates] == ["ok", "ok"]
    assert stored(arguments[2], "SELECT count(*) FROM updates") == 0
    delete = {"op": "update", "delete": {"t": [{"id": 5}]}}
    resumed, deleted = certes.session(*arguments, requests=[{"op": "state"}, delete])
    assert resumed == state and deleted["types"]["N"]["removed"] == [5]


def test_a_full_disk_refuses_the_update_and_loses_nothing(certes, arguments):
    with session(certes, arguments) as (process, ask):
        ask({"op": "watch", "name": "lit", "query": "{n[N]: n > 900 & n < 1000 & On(n)}"})
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (100_000, resource.RLIM_INFINITY))
        replies = [ask(on(number)) for number in range(40)]
        kept = {f"On({number})" for number, reply in enumerate(replies) if reply["status"] == "ok"}
        assert kept and "nothing was changed" in replies[-1]["message"]
        assert set(ask({"op": "facts"})["facts"]) == kept
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert ask(on(950))["answers"]["lit"]["certain"]["added"] == [[950]]
        process.kill()
    assert facts(certes, arguments) == kept | {"On(950)"}


@pytest.mark.parametrize("options", [[], ["--exact"]])
def test_it_resumes_with_conflicts_and_without_refused_updates(certes, arguments, options):
    arguments[0].write_text(LAMPS.replace("20000", "9"))
    requests = [on(1), on("x"), {"op": "update", "assert": ["~Lit"]}]
    statuses = [reply["status"] for reply in certes.session(*arguments, *options, requests=requests)]
    assert statuses == ["ok", "error", "inconsistent"]
    state, explanation = certes.session(*arguments, *options, requests=[{"op": "state"}, {"op": "explain"}])
    assert (state["status"], sorted(explanation["repairs"])) == ("inconsistent", [["On(1)"], ["~Lit"]])


def test_a_journal_of_format_1_opens(certes, arguments):
    with closing(sqlite3.connect(arguments[2])) as database:
        database.executescript(
            """PRAGMA application_id = 1130721908; PRAGMA user_version = 1;
            CREATE TABLE updates (position INTEGER PRIMARY KEY, configuration TEXT NOT NULL, request TEXT NOT NULL);
            INSERT INTO updates VALUES (1, '', '{"op": "update", "assert": ["On(1)", "On(2)"]}'),
                (2, 'other', '{"op": "update", "assert": ["On(3)"]}'),
                (3, '', '{"op": "update", "retract": ["On(1)"]}');"""
        )
    assert facts(certes, arguments) == {"On(2)"}
    assert stored(arguments[2], "PRAGMA user_version") == 1
    certes.session(*arguments, requests=[on(4) | {"id": "x" * 20_000}])
    assert stored(arguments[2], "PRAGMA user_version") == 2
    assert stored(arguments[2], "SELECT group_concat(configuration) FROM updates") == "other"
    assert facts(certes, arguments) == {"On(2)", "On(4)"}


def test_a_journal_that_cannot_be_used_is_named_and_left_alone(certes, arguments):
    def refusal():
        before, done = arguments[2].read_bytes(), certes.run("session", *arguments)
        assert (done.returncode, arguments[2].read_bytes()) == (2, before) and str(arguments[2]) in done.stderr
        return done.stderr

    def alter(statement):
        with closing(sqlite3.connect(arguments[2])) as database:
            database.execute(statement)

    with session(certes, arguments) as (_, ask):
        ask(on(7))
        assert "another process" in refusal()
    arguments[0].write_text(LAMPS.replace("On", "Burns"))
    assert "no longer fits" in refusal() and "`On`" in refusal()
    alter("PRAGMA user_version = 3")
    assert "format 3" in refusal()
    alter("PRAGMA application_id = 0")
    assert "some other kind" in refusal()
    arguments[2].write_text(LAMPS * 10)
    assert "not a database" in refusal()
