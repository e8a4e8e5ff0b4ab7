"""The time from a commit in PostgreSQL to the changed answer of `certes sql --follow`.

It starts a server of its own. The clock starts before the statement is sent, so the figure includes the commit.
"""

import argparse
import os
import shutil
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from random import Random

SHOPS = 1000
QUERIES = {
    "sums": "select shop, sum(sold) from sales group by shop",
    "join": "select town, sum(sold) from sales join shops on shop = shops.id group by town",
    "selection": "select id, sold from sales where sold > 99",
}


@contextmanager
def server() -> Iterator[tuple[Path, str]]:
    """The folder of the programs, and the URL. The server refuses to run as root."""
    found = [Path(path).resolve() for path in [shutil.which("initdb")] if path]
    programs = (found + sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True))[0].parent
    user = "nobody" if os.geteuid() == 0 else None
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:

        def run(program: str, *arguments: str) -> None:
            command = [str(programs / program), "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, capture_output=True)

        if user:
            shutil.chown(folder, user)
        run("initdb", "-U", "certes", "-A", "trust", "-E", "UTF8", "--locale=C", "-N")
        options = f"-p {port} -c listen_addresses=127.0.0.1 -c unix_socket_directories='' -c wal_level=logical"
        run("pg_ctl", "start", "-w", "-l", "log", "-o", options)
        try:
            yield programs, f"postgresql://certes@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


def measure(command: list[str], psql: list[str], sales: list[int]) -> tuple[float, list[float]]:
    """The time to the first answer, and that to each change."""
    clock = time.perf_counter()
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as certes,
        subprocess.Popen(psql, stdin=subprocess.PIPE, text=True) as client,
    ):
        assert certes.stdout and '"ok"' in certes.stdout.readline()
        start, times = time.perf_counter() - clock, []
        for sale in sales:
            clock = time.perf_counter()
            print(f"UPDATE sales SET sold = 100 WHERE id = {sale};", file=client.stdin, flush=True)
            assert '"added": [{' in certes.stdout.readline()
            times.append(time.perf_counter() - clock)
            time.sleep(0.01)
        certes.kill()
    return start, times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--certes", default="target/release/certes")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--commits", type=int, default=200)
    options = parser.parse_args()
    tables = f"""
        CREATE TABLE shops (id integer PRIMARY KEY, town text NOT NULL);
        CREATE TABLE sales (id integer PRIMARY KEY, shop integer, sold integer CHECK (sold BETWEEN 0 AND 100));
        INSERT INTO shops SELECT n, 'town ' || n % 50 FROM generate_series(0, {SHOPS - 1}) n;
        INSERT INTO sales SELECT n, n % {SHOPS}, CASE WHEN n % 101 > 0 THEN n % 100 END
            FROM generate_series(0, {options.rows - 1}) n;
        VACUUM ANALYZE; CHECKPOINT;"""
    sales = Random(1).sample(range(options.rows), options.commits * len(QUERIES))
    with server() as (programs, url):
        psql = [str(programs / "psql"), "-Xq", "-v", "ON_ERROR_STOP=1", url]
        subprocess.run(psql, input=tables, text=True, check=True)
        print("| Query | First answer | Median | 95th percentile |\n|---|--:|--:|--:|")
        for at, (name, query) in enumerate(QUERIES.items()):
            command = [options.certes, "sql", query, "--data", url, "--follow", "--json"]
            start, times = measure(command, psql, sales[at :: len(QUERIES)])
            median, slow = 1000 * statistics.median(times), 1000 * statistics.quantiles(times, n=20)[-1]
            print(f"| {name} | {start:.1f} s | {median:.1f} ms | {slow:.1f} ms |", flush=True)


if __name__ == "__main__":
    main()
