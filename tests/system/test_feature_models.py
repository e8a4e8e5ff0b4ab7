"""Five real feature models in DIMACS, against plain unit propagation and against their known backbones."""

import json
from collections import defaultdict
from random import Random

import pytest

MODELS = ["pc-richmond", "busybox-1.18.0", "financialservices01", "automotive01", "linux-2.6.33.3"]

# How many features are true in all models, and how many false in all.
BACKBONES = dict(zip(MODELS, [(9, 0), (23, 18), (22, 0), (100, 195), (146, 310)], strict=True))


class Model:
    def __init__(self, corpus, name):
        self.path = corpus / "features" / f"{name}.dimacs"
        self.names, self.clauses = {}, []
        for line in self.path.read_text().splitlines():
            if line.startswith("c "):
                _, number, label = line.split(maxsplit=2)
                self.names[int(number)] = label.strip()
            elif line.strip() and not line.startswith("p "):
                self.clauses.append(set(map(int, line.split())) - {0})
        self.occurrences = defaultdict(list)
        for clause in self.clauses:
            for literal in clause:
                self.occurrences[literal].append(clause)

    def unit_propagation(self, choices):
        """The true literals, or None after a conflict."""
        queue = [*choices, *(literal for clause in self.clauses if len(clause) == 1 for literal in clause)]
        true = set()
        while queue:
            literal = queue.pop()
            if -literal in true:
                return None
            if literal not in true:
                true.add(literal)
                for clause in self.occurrences[-literal]:
                    left = [other for other in clause if -other not in true]
                    if not left:
                        return None
                    if len(left) == 1:
                        queue += left
        return true

    def spell(self, literal):
        return "~" * (literal < 0) + json.dumps(self.names[abs(literal)], ensure_ascii=False)

    def values(self, true):
        return {name: "true" if n in true else "false" if -n in true else "unknown" for n, name in self.names.items()}


def values(symbols):
    """The value of each proposition in a state, or in the changes of an update."""
    return {
        name: next((value for value in ("true", "false", "unknown") if entry.get(value)), entry.get("rest"))
        for name, entry in symbols.items()
    }


@pytest.mark.parametrize("name", MODELS)
def test_propagate_derives_what_unit_propagation_does(certes, corpus, name):
    model = Model(corpus, name)
    assert values(certes.propagate(model.path)["symbols"]) == model.values(model.unit_propagation([]))


@pytest.mark.parametrize("name", MODELS)
def test_a_session_follows_a_hundred_choices_and_retractions(certes, corpus, name):
    model, random = Model(corpus, name), Random(name)
    choices, updates, expected = [], [], [model.unit_propagation([])]
    for _ in range(100):
        if choices and (expected[-1] is None or random.random() < 0.3):
            literal = choices.pop(-1 if expected[-1] is None else random.randrange(len(choices)))
            updates.append({"op": "update", "retract": [model.spell(literal)]})
        else:
            # Now and then a feature that is decided already, so that conflicts occur.
            decided = set() if random.random() < 0.2 else expected[-1]
            features = [n for n in model.names if not {n, -n} & decided] or list(model.names)
            literal = random.choice([n * sign for n in features for sign in (1, -1) if n * sign not in choices])
            choices.append(literal)
            updates.append({"op": "update", "assert": [model.spell(literal)]})
        expected.append(model.unit_propagation(choices))

    first, *replies, last = certes.session(model.path, requests=[{"op": "state"}, *updates, {"op": "state"}])
    state = values(first["symbols"])
    for update, reply, true in zip(updates, replies, expected[1:], strict=True):
        assert reply["status"] == ("inconsistent" if true is None else "ok"), update
        if true is not None:
            changed = {name: value for name, value in model.values(true).items() if state[name] != value}
            assert values(reply["changes"]) == changed, update
            state |= changed
    assert values(last["symbols"]) == ({} if expected[-1] is None else state)


@pytest.mark.parametrize("name", MODELS)
def test_exact_propagation_finds_the_backbone(certes, corpus, name):
    found = list(values(certes.propagate(corpus / "features" / f"{name}.dimacs", "--exact")["symbols"]).values())
    assert (found.count("true"), found.count("false")) == BACKBONES[name]


@pytest.mark.parametrize("name", MODELS)
def test_probing_finds_nearly_all_of_the_backbone_and_nothing_else(certes, corpus, name):
    def decided(*options):
        symbols = certes.propagate(corpus / "features" / f"{name}.dimacs", *options)["symbols"]
        return {pair for pair in values(symbols).items() if pair[1] != "unknown"}

    probed, exact = decided("--probe"), decided("--exact")
    assert probed <= exact
    assert len(probed) >= 0.99 * len(exact)


@pytest.mark.parametrize("name", MODELS)
def test_an_exact_session_gives_what_a_cold_run_gives(certes, corpus, name):
    model, random = Model(corpus, name), Random(name)
    state, choices, requests, expected = values(certes.propagate(model.path, "--exact")["symbols"]), [], [], []
    for step in range(6):
        undecided = [n for n, label in model.names.items() if state[label] == "unknown"]
        if step % 3 == 2 or not undecided:
            requests.append({"op": "update", "retract": [choices.pop(0)]})
        else:
            choices.append(model.spell(random.choice(undecided) * random.choice([1, -1])))
            requests.append({"op": "update", "assert": choices[-1:]})
        cold = values(certes.propagate(model.path, "--exact", *(f"--assert={choice}" for choice in choices))["symbols"])
        expected.append({label: value for label, value in cold.items() if state[label] != value})
        state = cold
    replies = certes.session(model.path, "--exact", requests=requests)
    assert [values(reply["changes"]) for reply in replies] == expected


def test_the_dataflow_does_not_grow_with_the_model(certes, corpus):
    # A session, since a single run hands a large set of clauses to the solver.
    paths = [corpus / "features" / f"{name}.dimacs" for name in (MODELS[0], MODELS[-1])]
    replies = [certes.session(path, "--stats", requests=[{"op": "state", "counts": True}])[0] for path in paths]
    smallest, linux = (reply["stats"]["operators"] for reply in replies)
    assert 0 < smallest == linux
