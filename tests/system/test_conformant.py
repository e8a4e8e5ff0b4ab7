"""The benchmark confirms each plan and knows the shortest, so on its small problems it is a test."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize("name", ["BT(4,2)", "BTC(4,2)", "Cleaner(4,2)", "Domino(100)", "Ring(4)"])
def test_the_shortest_plan_is_found_and_confirmed(certes, root, name):
    options = ["--only", name, "--optimal", "--timeout", "100", "--certes", certes.path]
    command = [sys.executable, root / "benches/conformant.py", *options]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(" steps ") == 2, done.stdout
