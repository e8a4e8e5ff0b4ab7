"""The benchmark fails unless Certes agrees with clingo and DuckDB, so at a small size it is a test of its answers."""

import subprocess
import sys

import pytest

PARTS = ["colouring", "packages", "reachability", "closure", "chain", "latency", "budget", "jobs", "queries", "watch"]


@pytest.mark.parametrize("workers", ["1", "2"])
@pytest.mark.parametrize("part", PARTS)
def test_its_checks_pass(certes, root, part, workers):
    options = ["--size", "1000", "--runs", "1", "--workers", workers, "--certes", certes.path]
    command = [sys.executable, root / "benches/measure.py", part, *options]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(part)


def test_more_workers_and_processes_give_the_same_counts(certes, root, tmp_path):
    options = ["--size", "10000", "--runs", "1", "--plot", tmp_path / "growth.svg", "--certes", certes.path]
    command = [sys.executable, root / "benches/scale.py", *options]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    assert "reachability" in (tmp_path / "growth.svg").read_text()


def test_the_queries_of_tpch_give_what_duckdb_gives(certes, root):
    command = [sys.executable, root / "benches/tpch.py", "--scales", "0.02", "--runs", "1", "--certes", certes.path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("same, fits") == 22
