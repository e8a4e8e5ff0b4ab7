"""The search on IDP3's larger tests, and when Ctrl-C stops it."""

import json
import re
import signal
import subprocess

import pytest

# The best model is easy to find and hard to prove, since no two pigeons are alike.
LOFT = """vocabulary V { type Pigeon isa int  type Hole isa int  In(Pigeon, Hole) }
theory T : V {
  !p h k: In(p, h) & In(p, k) => h = k.
  !p q h: In(p, h) & In(q, h) => p = q.
  !p h: In(p, h) => (p * h) % 41 > 3.
}
structure S : V { Pigeon = {1..40}  Hole = {1..30} }
term Housed : V { #{p: ?h: In(p, h)} }"""


def expand(certes, *args):
    done = certes.run("expand", *args, "--json")
    reply = json.loads(done.stdout)
    assert done.returncode == {"satisfiable": 0, "unsatisfiable": 1}.get(reply["status"]), (args, done.stderr)
    return reply


def test_the_long_running_problems_are_as_their_names_say(certes, corpus):
    files = sorted((corpus / "idp3/mx/satmxlongrunning").glob("*.idp"))
    expected = {file.stem: "satisfiable" if file.stem.startswith("SAT") else "unsatisfiable" for file in files}
    assert files
    assert {file.stem: expand(certes, file)["status"] for file in files} == expected


@pytest.mark.parametrize("mode", ["auto", "lazy"])
def test_the_problems_over_huge_types_have_as_many_models_as_they_say(certes, corpus, mode):
    files = sorted((corpus / "idp3/mx/outputvoc_large").glob("*.idp"))
    stated = re.compile(r"getExpectedNbOfModels\(\)\s*\{\s*return (\d+)")
    expected = {file.stem: (int(stated.search(file.read_text())[1]), True) for file in files}
    replies = {file.stem: expand(certes, file, "--output", "Vout", "--models", 0, "--ground", mode) for file in files}
    assert files
    assert {name: (len(reply["models"]), reply["exhausted"]) for name, reply in replies.items()} == expected


def test_ctrl_c_gives_the_best_model_so_far(certes, tmp_path):
    (tmp_path / "loft.idp").write_text(LOFT)
    command = [certes.path, "expand", tmp_path / "loft.idp", "--maximize", "Housed", "--json", "--timeout", "200"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        reports = [process.stderr.readline()]
        process.send_signal(signal.SIGINT)
        reply = json.load(process.stdout)
        reports += process.stderr.readlines()
    assert (process.returncode, reply["status"], reply["exhausted"]) == (3, "unknown", False)
    assert reports[-1].startswith(f"found cost {reply['cost']} ")
    [model] = reply["models"]
    pigeons, holes = ({row[column] for row in model["In"]} for column in (0, 1))
    assert len(pigeons) == len(holes) == len(model["In"]) == reply["cost"]
