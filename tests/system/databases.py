"""SQLite files and a private PostgreSQL cluster, behind one small interface.

A database has `data`, which is what `--data` takes, `execute(script)`, `rows(select)` and `load(table, columns, csv)`.
"""

import contextlib
import csv
import json
import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from pathlib import Path

PASSWORD = "s3cret-word"
MISSING = ("", "NA")


class Sqlite:
    def __init__(self, path):
        self.data = path

    @contextlib.contextmanager
    def connection(self):
        with contextlib.closing(sqlite3.connect(self.data)) as connection, connection:
            yield connection

    def execute(self, script):
        with self.connection() as connection:
            connection.executescript(script)

    def rows(self, select):
        with self.connection() as connection:
            return [list(row) for row in connection.execute(select)]

    def load(self, table, columns, path):
        with self.connection() as connection, path.open(newline="") as file:
            records = csv.reader(file)
            marks = ", ".join("?" for _ in next(records))
            connection.execute(f"CREATE TABLE {table} ({columns})")
            rows = ([None if cell in MISSING else cell for cell in record] for record in records)
            connection.executemany(f"INSERT INTO {table} VALUES ({marks})", rows)


class Postgres:
    def __init__(self, cluster, name):
        self.cluster = cluster
        self.data = f"postgresql://certes:{PASSWORD}@127.0.0.1:{cluster.port}/{name}"

    def psql(self):
        return [self.cluster.programs / "psql", "-XqAt", "-v", "ON_ERROR_STOP=1", self.data]

    def execute(self, script):
        done = subprocess.run(self.psql(), input=script, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def rows(self, select):
        text = self.execute(f"SELECT coalesce(json_agg(answer), '[]') FROM ({select.rstrip().rstrip(';')}) answer")
        return json.loads(text, object_pairs_hook=lambda pairs: [value for _, value in pairs])

    def load(self, table, columns, path):
        copy = f"\\copy {table} FROM '{path}' (FORMAT csv, HEADER, NULL 'NA')"
        self.execute(f"CREATE TABLE {table} ({columns});\n{copy}\nANALYZE {table};")


class Cluster:
    """A server on a free port of the loopback interface, with its files in a temporary folder."""

    def __init__(self, programs):
        self.programs = programs
        self.databases = 0
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]

    @staticmethod
    def find_programs():
        """Debian keeps the server's programs off the path."""
        on_path = [Path(found).resolve() for found in [shutil.which("initdb")] if found]
        found = on_path + sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
        return found[0].parent if found else None

    @contextlib.contextmanager
    def running(self, identity=(), settings=""):
        """With an `identity`, the files `server.crt` and `server.key`, it offers TLS. `restart` restarts it."""
        # The server refuses to run as root.
        user = "nobody" if os.geteuid() == 0 else None
        with tempfile.TemporaryDirectory() as folder:

            def run(program, *args):
                command = [self.programs / program, "-D", "data", *args]
                done = subprocess.run(command, cwd=folder, user=user, capture_output=True, text=True, check=False)
                assert done.returncode == 0, done.stderr

            Path(folder, "password").write_text(PASSWORD)
            if user:
                shutil.chown(folder, user)
            run("initdb", "-U", "certes", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8", "--locale=C", "-N")
            options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories='' -c fsync=off"
            for file in identity:
                copy = shutil.copy(file, Path(folder, "data"))
                if user:
                    shutil.chown(copy, user)
                options += " -c ssl=on"
            options += f" {settings}"
            self.restart = lambda: run("pg_ctl", "restart", "-w", "-m", "fast", "-l", "log", "-o", options)
            run("pg_ctl", "start", "-w", "-l", "log", "-o", options)
            try:
                yield self
            finally:
                run("pg_ctl", "stop", "-m", "immediate")

    def create(self):
        self.databases += 1
        Postgres(self, "postgres").execute(f"CREATE DATABASE test{self.databases}")
        return Postgres(self, f"test{self.databases}")
