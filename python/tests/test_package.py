"""The package as it is installed: its page, its command, its stubs, and how it treats time and threads."""

import doctest
import itertools
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import certes

PIGEONS = """vocabulary V { type P = {1..40} isa int  type H = {1..39} isa int  In(P, H) }
    theory T : V { !p: ?h: In(p, h) & p * h ~= 77.  !h p q: In(p, h) & In(q, h) => p = q. }"""


def test_the_examples_of_the_page_run():
    result = doctest.testfile(str(Path(__file__).parents[2] / "docs/python.md"), module_relative=False)
    assert (result.failed, result.attempted > 20) == (0, True)


def test_the_command_is_installed(tmp_path):
    (tmp_path / "kb.idp").write_text("vocabulary V { P } theory T : V { P. ~P. }")
    command = [Path(sys.executable).with_name("certes"), "propagate", tmp_path / "kb.idp", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, '"inconsistent"' in done.stdout) == (1, True)


def test_the_stubs_match_the_module(tmp_path):
    command = [sys.executable, "-m", "mypy.stubtest", "certes._native", "--ignore-missing-stub"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout


def test_pandas_is_imported_only_for_a_frame():
    code = (
        "import certes, sys; certes.loads('vocabulary V { P(int) }', data={'P': [1]}); print('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "False\n"


def test_models_are_sought_only_as_they_are_asked_for():
    models = certes.loads("vocabulary V { type N = {1..200} isa int  P(N) }").models()
    assert len({tuple(model["P"]) for model in itertools.islice(models, 3)}) == 3


def test_a_timeout_is_never_taken_for_an_answer():
    base = certes.loads(PIGEONS)
    for ask in (lambda: list(base.models(timeout=0.2)), lambda: base.minimize("1", timeout=0.2)):
        with pytest.raises(certes.UndecidedError):
            ask()
    assert not base.propagate(exact=True, timeout=0.5).is_complete
    with pytest.raises(certes.UndecidedError, match="stopped"):
        certes.loads(
            "vocabulary V { P } procedure p() { while true do end } structure S : V { P = procedure p }", timeout=0.1
        )


def interrupt_soon():
    """It takes the GIL to do this, so it happens only if the work has let go of that."""
    # A shell starts a background job with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()


def test_ctrl_c_stops_a_search_that_would_not_end():
    models = certes.loads(PIGEONS).models()
    with pytest.raises(KeyboardInterrupt):
        interrupt_soon()
        next(models)


def test_probing_reasons_by_cases():
    base = certes.loads("vocabulary V { A B C } theory T : V { A | B. A => C. B => C. }")
    assert [bool(base.query("{: C}", probe=probe).certain) for probe in (False, True)] == [False, True]
    assert base.session(probe=True).query("{: C}").certain


def test_a_session_goes_on_after_ctrl_c():
    text = PIGEONS.replace("In(P, H)", "In(P, H)  Hard").replace("?h: In", "Hard => ?h: In")
    session = certes.loads(text, facts="~Hard").session(exact=True)
    with pytest.raises(KeyboardInterrupt):
        interrupt_soon()
        session.update("Hard", retract="~Hard")
    assert session.status == "unknown"
    assert session.update("~Hard", retract="Hard").status == "ok"


def test_a_session_answers_queries_and_ends_a_watch():
    session = certes.loads("vocabulary V { type N = {0..7} isa int  P(N) }").session()
    session.watch("all", "{x: P(x)}")
    assert [change.row for change in session.update("P(1)").answers] == [(1,)]
    session.unwatch("all")
    assert not session.update("P(5)").answers
    assert session.query("{x: P(x) & x > 2}").certain == [(5,)]
    with pytest.raises(certes.InputError, match="there is no watch `all`"):
        session.unwatch("all")


def test_threads_share_a_knowledge_base_and_a_session():
    base = certes.loads("vocabulary V { type N = {0..7} isa int  P(N) }")
    session, counts = base.session(), []

    def work(n):
        session.update(f"P({n})")
        counts.append(len(base.query(f"{{x[N]: x < {n}}}").certain))

    threads = [threading.Thread(target=work, args=(n,)) for n in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (sorted(counts), session.structure()["P"].count()) == (list(range(8)), 8)
