"""Plans for the problems of the competitions, checked by a program that shares no code with Certes."""

import subprocess
import sys


def benchmark(certes, root, *arguments):
    command = [sys.executable, root / "benches/planning.py", "--certes", certes.path, "--timeout", "300", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_every_problem_of_the_corpus_gets_a_valid_plan(certes, root, corpus):
    *lines, _ = benchmark(certes, root, corpus / "pddl", "--checker", corpus.parent / "tools/check_plan.py")
    assert len(lines) == len(list(corpus.glob("pddl/*/problem.pddl"))) > 0
    assert [line for line in lines if not line.endswith("steps, valid")] == []


def test_the_generated_problems_are_solved(certes, root):
    assert benchmark(certes, root)[-1].startswith("solved 3 of 3")
