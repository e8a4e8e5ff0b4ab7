"""Several processes on loopback give the answer of one, or else a clear error and no answer."""

import json
import os
import re
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from random import Random

import duckdb
import pytest

PIPE = subprocess.PIPE
ROADS = """vocabulary V {
  type Town  type Road isa int  type Trip constructed from {Via(Town, Town)}
  Link(Town, Town)  Open(Town, Town)  Start : Town  Reached(Town)  Toll(Town) : Road  Owed(Town, float)  Taken(Trip)
}
theory T : V {
  !x y: Open(x, y) => Link(x, y).
  { Reached(Start).  !y: Reached(y) <- ?x: Reached(x) & Open(x, y). }
  { !x: Owed(x, Toll(x) * 10000000000 / 7). }
  { !x y: Taken(Via(x, y)) <- Link(x, y) & x < y. }
}"""
QUERY = "{x[Town] n[int]: Reached(x) & n = #{y: Open(x, y)}}"


def roads(folder, towns=300, seed=1):
    """Texts, fractions and compounds, some of which come into being in the dataflow."""
    random = Random(seed)
    links = sorted({f"t{x}, t{random.randrange(towns)}" for x in range(towns) for _ in range(3)})
    tolls = "; ".join(f"t{x} -> {random.randrange(100)}" for x in range(towns))
    structure = f"Start = t0  Link = {{{'; '.join(links)}}}  Toll = {{{tolls}}}"
    known = f"Open<ct> = {{{'; '.join(links[::2])}}}  Open<cf> = {{{'; '.join(links[1::6])}}}"
    path = folder / f"roads-{seed}.idp"
    path.write_text(f"{ROADS}\nstructure S : V {{ {structure}\n{known} }}")
    return path, links


@pytest.fixture
def start(certes, tmp_path):
    """Starts a process for each list of arguments."""
    started = []

    def start(*commands):
        with ExitStack() as stack:
            ports = [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in commands]
        hosts = tmp_path / "hosts"
        hosts.write_text("# the cluster\n\n" + "".join(f"127.0.0.1:{port}\n" for port in ports))
        for process, arguments in enumerate(commands):
            command = [certes.path, *map(str, arguments), "--hosts", hosts, "--process", str(process)]
            started.append(subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, text=True))
        return started[-len(commands) :]

    yield start
    for process in started:
        process.kill()
        process.wait()


def finish(processes, stdin=""):
    outputs = [process.communicate("" if at else stdin, timeout=100) for at, process in enumerate(processes)]
    return [(process.returncode, *output) for process, output in zip(processes, outputs, strict=True)]


@pytest.mark.parametrize("count, workers", [(2, 1), (3, 1), (2, 2)])
@pytest.mark.parametrize("command", ["propagate", "query", "session"])
def test_the_answer_is_that_of_one_process(certes, start, tmp_path, command, count, workers):
    path, links = roads(tmp_path)
    requests = [
        {"op": "watch", "name": "near", "query": QUERY},
        *({"op": "update", "retract": [f"Open({link})"]} for link in links[:20:2]),
        {"op": "update", "assert": ["Reached(t1)", "~Reached(t1)"]},
        {"op": "update", "retract": ["~Reached(t1)"], "assert": ["Link(t2, t7)", "Toll(t3) = 1234"]},
        {"op": "query", "query": "{x[Town] n[float]: Owed(x, n) & ~Reached(x)}"},
        {"op": "state"},
    ]
    stdin = "".join(json.dumps(request) + "\n" for request in requests) if command == "session" else ""
    arguments = [command, path, "--json", "--workers", workers, *(["--query", QUERY] if command == "query" else [])]
    alone = certes.run(*arguments, stdin=stdin)
    assert alone.returncode == 0 and '"error"' not in alone.stdout, alone.stdout + alone.stderr
    assert finish(start(*[arguments] * count), stdin) == [(0, alone.stdout, "")] + [(0, "", "")] * (count - 1)


RECURSIVE = [
    "{ R(x) <- S(x) | #{y: E(y, x) & R(y)} >= 2. }  !x y: P(x) & E(x, y) & R(y) => P(y).  #{x: P(x)} =< 150.",
    "{ R(x) <- S(x) | sum{y: E(y, x) & y < x & R(y): y % 5 - 1} >= 1. }  !x y: P(x) & E(x, y) & R(x) => ~P(y).",
    "{ R(x) <- S(x) & P(x). R(y) <- R(x) & E(x, y) & ~P(y). }  !x: P(x) & x < 9 => R(x).",
]


@pytest.mark.parametrize("theory", RECURSIVE)
def test_a_random_session_on_two_processes_equals_a_fresh_start(certes, start, tmp_path, theory):
    random, path = Random(1), tmp_path / "random.idp"

    def fact(symbol):
        x = random.randrange(300)
        return symbol, f"{x}, {(x + random.randrange(-1, 4)) % 300}" if symbol == "E" else str(x)

    def write(facts):
        names = {"E": "E", "S": "S", "P": "P<ct>", "~P": "P<cf>"}
        data = (f"{name} = {{{'; '.join(row for s, row in facts if s == symbol)}}}" for symbol, name in names.items())
        path.write_text(
            f"vocabulary V {{ type N = {{0..299}} isa int  E(N, N)  S(N)  P(N)  R(N) }} theory T : V {{ {theory} }}"
            f"structure D : V {{ {' '.join(data)} }}"
        )

    first = facts = {fact(symbol) for symbol in ["E"] * 900 + ["S"] * 40}
    requests, expected = [], []
    for _ in range(25):
        choices = sorted(found for found in facts if "P" in found[0])
        gone = {*random.sample(sorted(facts), 2), *random.sample(choices, len(choices) // 3)}
        new = {fact(symbol) for symbol in random.choices(["E", "S", "P", "~P"], k=4)}
        facts = facts - gone | new
        retract, assert_ = ([f"{symbol}({row})" for symbol, row in sorted(side)] for side in (gone, new))
        requests += [{"op": "update", "retract": retract, "assert": assert_}, {"op": "state"}]
        write(facts)
        expected.append(json.loads(certes.run("propagate", path, "--json").stdout).get("symbols"))
    write(first)
    stdin = "".join(json.dumps(request) + "\n" for request in requests)
    replies = finish(start(*[["session", path]] * 2), stdin)[0][1].splitlines()
    assert [json.loads(reply).get("symbols") for reply in replies[1::2]] == expected
    assert any(expected)


JOINS = [
    "select region, count(*), sum(price * 1.075) from orders join customers using (name) group by 1",
    "select o.id, c.region, o.price from orders o left join customers c on o.name = c.name where note like '%7 x%'",
    "select name, max(note), avg(price) from orders where name not in (select name from customers) group by 1",
    "select upper(name), sum(price) from orders where price is not null group by 1 order by 2 desc, 1 limit 7",
    "select count(distinct a.name) from orders a, orders b where a.id = b.id + 1 and a.price < b.price",
]


@pytest.fixture
def shop(tmp_path):
    """Orders in many row groups, and customers in a text file, which one process reads."""
    folder = tmp_path / "shop"
    folder.mkdir()
    orders = (
        "select n as id, 'Customer ' || n * 7 % 900 as name, n || ' x' as note,"
        " if(n % 97 = 0, null, (n * 31 % 5000) / 4)::decimal(9, 2) as price from range(20000) t(n)"
    )
    duckdb.sql(f"copy ({orders}) to '{folder}/orders.parquet' (row_group_size 2048)")
    customers = "select 'Customer ' || n as name, if(n % 300 = 0, null, 'r' || n % 5) as region from range(800) t(n)"
    duckdb.sql(f"copy ({customers}) to '{folder}/customers.csv'")
    return ["--data", folder, "--check", "orders: price between 0 and 2000"]


@pytest.mark.parametrize("count, workers", [(4, 1), (2, 2)])
@pytest.mark.parametrize("query", JOINS)
def test_divided_tables_give_the_answer_of_one_process(certes, start, shop, query, count, workers):
    arguments = ["sql", query, *shop, "--json", "--workers", workers]
    alone = certes.run(*arguments)
    assert json.loads(alone.stdout)["rows"], alone.stdout
    assert finish(start(*[arguments] * count)) == [(0, alone.stdout, alone.stderr)] + [(0, "", "")] * (count - 1)


@pytest.mark.parametrize("query", JOINS[1:4])
def test_the_parts_of_an_answer_add_up(certes, start, shop, tmp_path, query):
    assert finish(start(*[["sql", query, *shop, "--output", tmp_path / "part-{}.csv"]] * 3)) == [(0, "", "")] * 3
    parts = [(tmp_path / f"part-{process}.csv").read_text().splitlines()[1:] for process in range(3)]
    assert sorted(sum(parts, [])) == sorted(certes.run("sql", query, *shop, "--format", "csv").stdout.splitlines()[1:])
    assert all(parts) == ("limit" not in query)


@pytest.mark.parametrize("options", [["--check", "orders: price < 0"], ["--probe"]])
def test_parts_end_in_every_process_also_without_divided_rows(start, shop, tmp_path, options):
    query = "select id, price from orders where id < 200"
    ends = finish(start(*[["sql", query, *shop, *options, "--output", tmp_path / "part-{}.csv"]] * 2))
    assert [end[0] for end in ends] == [int("--check" in options), 0], ends


CELLS = {
    "plain": lambda n: f"{n % 9}.5",
    "lines in quotes": lambda n: f'"a\n{n % 9},""b""\nc"',
    "stray quotes": lambda n: f'{n % 9}" disk' if n % 7001 == 0 else "none",
    "one late text": lambda n: "late" if n == 29000 else n % 9,
    "late decimals": lambda n: n % 9 if n < 25000 else f"{n % 9}.25",
    "early blanks": lambda n: n % 9 if n > 15000 else "",
    "days that show late": lambda n: f"{n % 9 + (1 if n < 25000 else 13)}/02/2024",
    "late thousands": lambda n: n % 9 if n < 25000 else '"1,250.5"',
    "late latin-1": lambda n: "caf\xe9 cr\xe8me" if n == 29000 else "tea",
    "a short row": lambda n: "1\n2" if n == 29000 else 1,
}


@pytest.mark.parametrize("kind", CELLS)
def test_the_shares_of_a_text_file_are_read_as_the_whole_is(certes, start, tmp_path, kind):
    rows = "".join(f"{n},{CELLS[kind](n)},some padding\r\n" for n in range(30000))
    (tmp_path / "t.csv").write_bytes(f"id,cell,pad\r\n{rows}".encode("latin-1"))
    query = "select cell, count(*), sum(id) from t where cell is not null group by 1 order by 1"
    arguments = ["sql", query, "--data", tmp_path / "t.csv", "--json"]
    alone, ends = certes.run(*arguments), finish(start(*[arguments] * 3))
    if kind == "a short row":
        assert all(end[0] == 2 for end in ends) and any("t.csv:29002" in end[1] + end[2] for end in ends), ends
    else:
        assert alone.returncode == 0 and ends[0] == (0, alone.stdout, alone.stderr)


def test_query_and_propagate_write_parts(certes, start, shop, tmp_path):
    (tmp_path / "shop.idp").write_text(
        "vocabulary V { type Row isa int  Buyer(Row) : string  Price(Row) : float  Dear(Row, string)  Any }"
        "theory T : V { { Dear(r, n) <- Buyer(r) = n & Price(r) > 1200. } { Any <- ?r n: Dear(r, n). } }"
        "structure S : V { Row = table orders(rowid)  Buyer = table orders(rowid -> name)"
        "  Price = table orders(rowid -> price) }"
    )
    given, query = (
        [tmp_path / "shop.idp", "--data", shop[1] / "orders.parquet"],
        ["--query", "{r[Row] n[string]: Dear(r, n)}"],
    )
    whole = certes.run("query", *given, *query, "--format", "csv").stdout.splitlines()[1:]
    for command, name, file in (["query", *query], "rows-{}.csv", ""), (["propagate"], "state-{}", "Dear.csv"):
        assert finish(start(*[[*command, *given, "--output", tmp_path / name]] * 3)) == [(0, "", "")] * 3
        parts = [(tmp_path / name.format(process) / file).read_text().splitlines()[1:] for process in range(3)]
        assert sorted(sum(parts, [])) == sorted(whole) and all(0 < len(part) < len(whole) / 2 for part in parts)
    assert (tmp_path / "state-0" / "Any.csv").read_text() == "answer\ncertain\n"
    assert finish(start(*[["query", *given, *query, "--output", tmp_path / "all.csv"]] * 2)) == [(0, "", "")] * 2
    assert (tmp_path / "all.csv").read_text().splitlines()[1:] == whole


@pytest.mark.parametrize(
    "options",
    [
        ["query", "--query", "{n[Name] k[int]: Known(n) & k = #{r: Buyer(r) = n & Price(r) > 1200}}"],
        ["propagate", "--counts"],
        ["propagate"],
    ],
)
def test_a_knowledge_base_over_divided_tables_gives_the_same(certes, start, shop, tmp_path, options):
    (tmp_path / "shop.idp").write_text(
        "vocabulary V { type Row isa int  type Name  Buyer(Row) : Name  Price(Row) : float  Known(Name)  Bought(Name)"
        "  Idle(Name) } theory T : V { { Idle(n) <- Known(n) & ~Bought(n). } !r: 0 =< Price(r) =< 2000. }"
        "structure S : V { Row = table orders(rowid)  Buyer = table orders(rowid -> name)  Bought = table orders(name)"
        "  Price = table orders(rowid -> price)  Known = table customers(name) }"
    )
    arguments = [options[0], tmp_path / "shop.idp", *options[1:], *shop[:2], "--json"]
    alone = certes.run(*arguments)
    assert alone.returncode == 0, alone.stdout
    assert finish(start(*[arguments] * 3)) == [(0, alone.stdout, alone.stderr)] + [(0, "", "")] * 2


@pytest.mark.parametrize("extension", ["parquet", "csv"])
def test_no_process_of_four_needs_most_of_the_memory_of_one(certes, start, tmp_path, extension):
    lines = "select 'Order ' || n // 2 || ' of a long name' as name, n % 50 as amount from range(3000000) t(n)"
    orders = "select 'Order ' || n || ' of a long name' as name, n % 7 as kind from range(1500000) t(n)"
    for name, rows in ("lines", lines), ("orders", orders):
        duckdb.sql(f"copy ({rows}) to '{tmp_path}/{name}.{extension}'")
    query = "select kind, sum(amount) from lines join orders using (name) group by 1"
    arguments = ["sql", query, "--data", tmp_path, "--json", "--workers", "1"]

    def ended(process):
        """The output, and the peak of memory."""
        peak = 0
        while process.poll() is None:
            with suppress(OSError, TypeError):
                peak = max(peak, int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]))
            time.sleep(0.01)
        return process.stdout.read(), peak

    answer, alone = ended(subprocess.Popen([certes.path, *map(str, arguments)], stdout=PIPE, text=True))
    with ThreadPoolExecutor(4) as threads:
        outputs, peaks = zip(*threads.map(ended, start(*[arguments] * 4)), strict=True)
    assert outputs == (answer, "", "", "") and len(json.loads(answer)["rows"]) == 7
    assert max(peaks) < 0.4 * alone


def test_processes_with_different_queries_say_so(start, shop):
    queries = [f"select count(*) from orders where price > {least}" for least in (1, 2)]
    for code, stdout, stderr in finish(start(*[["sql", query, *shop] for query in queries])):
        assert (code, stdout) == (2, "") and "has another query than process 0" in stderr


@pytest.mark.parametrize("part", ["another theory", "other data"])
def test_processes_that_disagree_say_so(start, tmp_path, part):
    path, other = roads(tmp_path)[0], roads(tmp_path, seed=2)[0]
    if part == "another theory":
        other.write_text(path.read_text().replace("x < y", "x > y"))
    for code, stdout, stderr in finish(start(["propagate", path], ["propagate", path], ["propagate", other])):
        assert (code, stdout) == (2, "")
        assert "process 2 at `127.0.0.1:" in stderr and f"has {part} than process 0" in stderr


def test_a_process_that_cannot_load_is_missed(start, tmp_path):
    leader, follower = finish(start(["propagate", roads(tmp_path)[0]], ["propagate", tmp_path / "absent.idp"]))
    assert leader[:2] == (2, "") and "process 1 at" in leader[2]
    assert follower[0] == 2 and "absent.idp" in follower[2]


def test_a_fault_in_any_share_is_the_error_of_the_run(start, tmp_path):
    for culprit in range(1, 7):
        path, bases = tmp_path / "power.idp", "; ".join(f"{n} -> {1 + (n == culprit)}" for n in range(1, 10))
        path.write_text(
            "vocabulary V { type N = {1..9} isa int  P(N)  Base(N) : int  Power(int) }"
            "theory T : V { { !n: Power(Base(n) ^ 200) <- P(n). } }"
            f"structure S : V {{ P = {{1..9}}  Base = {{{bases}}} }}"
        )
        code, stdout, stderr = finish(start(*[["propagate", path]] * 2))[0]
        assert (code, stdout) == (2, "") and "a number is too large" in stderr


def threads(process):
    return len(os.listdir(f"/proc/{process.pid}/task"))


@pytest.mark.parametrize("count, victim", [(2, 1), (3, 1), (3, 0)])
def test_a_peer_that_dies_in_mid_run_ends_it(start, tmp_path, count, victim):
    path = tmp_path / "count.idp"
    path.write_text(
        "vocabulary V { type N = {0..10000000} isa int  P(N) } theory T : V { { P(0). P(n + 1) <- P(n). } }"
    )
    processes = start(*[["propagate", path, "--counts", "--workers", 1]] * count)
    # The dataflow adds a worker, and two threads for each peer.
    while threads(processes[-1]) < 7 + 2 * (count - 1):
        assert processes[-1].poll() is None
        time.sleep(0.01)
    processes[victim].send_signal(signal.SIGKILL)
    for process, (code, stdout, stderr) in enumerate(finish(processes)):
        if process != victim:
            assert (code, stdout) == (2, "")
            assert stderr.startswith(f"error: process {victim} at `127.0.0.1:") and "has ended" in stderr, stderr


def test_a_session_ends_when_a_peer_dies(start, tmp_path):
    path, links = roads(tmp_path)
    leader, follower = start(*[["session", path]] * 2)
    update = json.dumps({"op": "update", "retract": [f"Open({links[0]})"]}) + "\n"
    leader.stdin.write(update)
    leader.stdin.flush()
    assert json.loads(leader.stdout.readline())["status"] == "ok"
    # The leader checks its peers just after a reply. Once it has read more than a pipe holds, it is past that.
    leader.stdin.write("\n" * (1 << 21))
    leader.stdin.flush()
    follower.kill()
    follower.wait()
    stdout, stderr = leader.communicate(update.replace("retract", "assert") * 3, timeout=100)
    assert [json.loads(line)["status"] for line in stdout.splitlines()] == ["error"]
    assert leader.returncode == 2 and "process 1 at" in stderr


@pytest.mark.parametrize(
    "text, process, message",
    [("127.0.0.1\n", 0, "is no host and port"), ("127.0.0.1:1\n", 1, "no process 1 among 1"), ("", 0, "no process 0")],
)
def test_a_bad_file_of_hosts_is_named(certes, tmp_path, text, process, message):
    (tmp_path / "hosts").write_text(text)
    done = certes.run("propagate", roads(tmp_path)[0], "--hosts", tmp_path / "hosts", "--process", process)
    assert done.returncode == 2 and message in done.stderr
