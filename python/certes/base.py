"""A knowledge base, and the questions that it answers."""

from __future__ import annotations

from collections.abc import Iterator

from certes import _native, search
from certes._protocol import Choice, Names, Settings, failure, listed
from certes.answer import Answer
from certes.explanation import Explanation, Statement, Step
from certes.search import Finding, Model
from certes.session import Session
from certes.structure import Structure, propagated


class KnowledgeBase:
    """A theory with its data, as `load` gives it. It never changes, and threads may share it.

    `timeout` is in seconds. `exact` asks for the complete answer, by search, in place of the polynomial one. `probe`
    also rules out each value whose assumption propagates to a conflict. `workers` are threads for the dataflow, and
    `threads` are solvers that race.
    """

    def __init__(self, native: _native.Base) -> None:
        self._native = native

    @property
    def doubted(self) -> int | None:
        """The number of cells that are set aside, if broken constraints are tolerated."""
        return self._native.doubted()

    def propagate(
        self, *, exact: bool = False, probe: bool = False, timeout: float | None = None, workers: int | None = None
    ) -> Structure:
        """What is certainly true and certainly false. Raises InconsistentError on a conflict."""
        return propagated(*self._native.propagate(Settings(exact, timeout, workers, probe=probe)))

    def query(
        self,
        query: str,
        *,
        exact: bool = False,
        probe: bool = False,
        timeout: float | None = None,
        workers: int | None = None,
    ) -> Answer:
        """The rows of `{x[T]: φ}`, or of the query block with this name. Raises InconsistentError on a conflict."""
        return Answer(self._native.query(query, Settings(exact, timeout, workers, probe=probe)))

    def session(
        self, *, exact: bool = False, probe: bool = False, timeout: float | None = None, workers: int | None = None
    ) -> Session:
        """Propagates, and stays ready for updates. The timeout holds for each."""
        return Session(self._native.session(Settings(exact, timeout, workers, probe=probe)), KnowledgeBase)

    def models(
        self,
        limit: int | None = None,
        *,
        output: str | None = None,
        timeout: float | None = None,
        threads: int | None = None,
    ) -> Iterator[Model]:
        """The models, each sought when it is asked for. `output` names a vocabulary that they are cut down to.

        The iterator raises UndecidedError when time runs out. A search with a limit of 1 may take short cuts.
        """
        if limit is not None and limit <= 0:
            return iter(())
        return search.models(self._native.expand(limit or 0, output, [], Settings(timeout=timeout, threads=threads)))

    def minimize(
        self, *terms: str, output: str | None = None, timeout: float | None = None, threads: int | None = None
    ) -> Model:
        """A model in which a term is least, or the best so far when time runs out. Later terms break ties.

        Each is the name of a term block or the text of a term. Raises InconsistentError if there is no model.
        """
        return self._best([(term, True) for term in terms], output, Settings(timeout=timeout, threads=threads))

    def maximize(
        self, *terms: str, output: str | None = None, timeout: float | None = None, threads: int | None = None
    ) -> Model:
        """As `minimize`, for the greatest."""
        return self._best([(term, False) for term in terms], output, Settings(timeout=timeout, threads=threads))

    def _best(self, objectives: list[tuple[str, bool]], output: str | None, settings: Settings) -> Model:
        if not objectives:
            raise TypeError("name at least one term")
        return next(search.models(self._native.expand(1, output, objectives, settings), is_required=True))

    def explain(self, literal: str | None = None, *, timeout: float | None = None) -> Explanation | None:
        """Why a literal holds in every model, or without one, why there is no model. None if that is not so."""
        verdict, found = self._native.explain(literal, Settings(timeout=timeout))
        if verdict[0] != "ok":
            raise failure(verdict)
        if found is None:
            return None
        statements, steps = list(map(Statement._make, found["statements"])), list(map(Step._make, found["steps"]))
        return Explanation(found["facts"], statements, steps, found["repairs"], found["text"])

    def witness(
        self,
        exists: Names = (),
        *,
        horizon: str | None = None,
        shortest: bool = False,
        consistent: bool = False,
        exact: bool = False,
        timeout: float | None = None,
    ) -> Finding:
        """Values for some symbols with which every model satisfies the goal. Without any: does every model?

        A witness may cut the type `horizon` off, as early as it can with `shortest`. `consistent` leaves out choices
        that contradict the assumptions.
        """
        choice = Choice(listed(exists), horizon, shortest, consistent)
        return search.finding(self._native.witness(choice, Settings(exact, timeout)))

    def entails(self, *, prover: str | None = None, timeout: float | None = None) -> Finding:
        """Whether the goal follows whatever elements the types have. Load with `structure=[]` to fix none of them."""
        return search.finding(self._native.entails(Settings(timeout=timeout, prover=prover)))
