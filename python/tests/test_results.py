"""What the questions give."""

import math

import pandas
import pytest

import certes

NETWORK = """vocabulary V { type Host  Link(Host, Host)  Exposed(Host) }
    theory T : V { !g h: Exposed(g) & Link(g, h) => Exposed(h). }
    structure S : V { Host = {app; db; "<web>"}  Link = table links(source, target) }"""


@pytest.fixture
def network():
    return certes.loads(NETWORK, data={"links": [{"source": "<web>", "target": "app"}]}, facts='Exposed("<web>")')


def test_a_session_reports_rows_elements_and_answers(network):
    session = network.session()
    before = session.structure()
    assert session.watch("open", "{h[Host]: Exposed(h)}").certain == [("<web>",), ("app",)]
    changes = session.update("Host(log)", insert={"links": pandas.DataFrame({"source": ["app"], "target": ["db"]})})
    assert ("Exposed", ("db",), True) in changes.rows
    assert changes.elements == [("Host", "log", True)]
    assert changes.answers == [("open", ("db",), True, True), ("open", ("log",), False, True)]
    assert session.update(delete={"links": [{"source": "app", "target": "db"}]}).rows[-1] == ("Exposed", ("db",), None)
    assert before["Link"].count(False) == 8
    with pytest.raises(certes.InputError, match="did you mean `Exposed`"):
        session.update("Exposd(db)")


def test_an_inconsistency_is_raised_where_there_is_nothing_to_give():
    base = certes.loads("vocabulary V { P } theory T : V { P. }", facts="~P")
    for ask in (base.propagate, lambda: base.query("{: P}"), lambda: base.minimize("1"), base.session().structure):
        with pytest.raises(certes.InconsistentError):
            ask()
    assert (list(base.models()), base.explain().facts) == ([], ["~P"])


def test_the_rest_is_listed_or_counted():
    known = certes.loads(
        "vocabulary V { type N = {1..2000000000} isa int  c : N  P(int) } theory T : V { 5 < c < 5000. }"
    ).propagate()
    assert known["c"].unknown == [(certes.Interval(6, 4999),)]
    assert (known["c"].truth(6), known["c"].truth(5), known["c"](), known["P"].count(None)) == (
        None,
        False,
        None,
        math.inf,
    )
    with pytest.raises(certes.Error, match="too many to list"):
        _ = known["c"].false
    assert "all others" in known._repr_html_()


def test_results_become_frames_and_html(network):
    known, answer, why = network.propagate(), network.query("{h[Host]: Exposed(h)}"), network.explain("Exposed(app)")
    changes = network.session().update(retract='Exposed("<web>")')
    assert known["Link"].to_frame().to_dict("list") == {"Host1": ["<web>"], "Host2": ["app"]}
    assert (len(known["Link"].to_frame(False)), list(known.to_frames())) == (8, ["Link", "Exposed"])
    assert (list(answer.to_frame()["certain"]), len(changes.to_frame()), list(why.to_frame()["line"])) == (
        [True, True, False],
        2,
        [2],
    )
    for result in (known, known["Exposed"], answer, why, changes):
        assert "&lt;web&gt;" in result._repr_html_() and "<web>" not in result._repr_html_()
    assert (network.explain("Exposed(db)"), "db" in known["Exposed"], known["Exposed"]("nowhere")) == (
        None,
        False,
        False,
    )


def test_a_finding_is_no_condition_while_it_is_in_doubt():
    text = "vocabulary V { A  P  Q } theory G : V { A & ((P & Q) | (~P & Q) | (P & ~Q) | (~P & ~Q)). }"
    base = certes.loads(text, goal="G")
    assert base.witness("A", exact=True) and not base.witness()
    with pytest.raises(certes.UndecidedError, match="exact"):
        bool(certes.loads(text.replace("A & (", "A & P & ("), goal="G").witness("A"))


def test_a_warning_points_to_the_caller():
    with pytest.warns(certes.InputWarning, match="no vocabulary") as caught:
        certes.loads("")
    assert caught[0].filename == __file__


def test_a_plan_may_not_exist(tmp_path):
    (tmp_path / "domain").write_text("(define (domain d) (:predicates (p) (q)) (:action a :effect (p)))")
    (tmp_path / "problem").write_text("(define (problem x) (:init (unknown (q))) (:goal (q)))")
    assert certes.plan(tmp_path / "domain", str(tmp_path / "problem")) is None
