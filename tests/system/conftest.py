"""The system tests run the release binary, or the one that the variable CERTES names."""

import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXITS = {"ok": 0, "inconsistent": 1}


class Certes:
    def __init__(self, path):
        self.path = path

    def run(self, *args, stdin=""):
        command = [self.path, *map(str, args)]
        return subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=300, check=False)

    def propagate(self, *args):
        done = self.run("propagate", *args, "--json")
        reply = json.loads(done.stdout)
        assert done.returncode == EXITS.get(reply["status"]), done.stderr
        return reply

    def session(self, *args, requests):
        done = self.run("session", *args, stdin="".join(json.dumps(request) + "\n" for request in requests))
        replies = [json.loads(line) for line in done.stdout.splitlines()]
        assert (done.returncode, len(replies)) == (0, len(requests)), done.stderr
        return replies


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def certes():
    path = Path(os.environ.get("CERTES", ROOT / "target/release/certes"))
    assert path.is_file(), f"there is no {path}: run `cargo build --release`"
    return Certes(path)


@pytest.fixture(scope="session")
def corpus():
    folder = ROOT.parent / "shared/corpus"
    if not folder.is_dir():
        pytest.skip("there is no ../shared")
    return folder
