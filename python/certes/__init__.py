"""Reasoning about knowledge that is incomplete and keeps changing. Start with `load` or `loads`."""

from certes import _native
from certes._select import fill, sql, violations
from certes.answer import Answer
from certes.base import KnowledgeBase
from certes.elements import Constructed, Element, Interval, Row
from certes.errors import Error, InconsistentError, InputError, InputWarning, UndecidedError
from certes.explanation import Explanation, Statement, Step
from certes.loading import FormatOptions, Habits, load, loads
from certes.planning import plan
from certes.search import Finding, Model
from certes.session import AnswerChange, Changes, ElementChange, RowChange, Session
from certes.structure import Relation, Structure

__version__: str = _native.VERSION

__all__ = [
    "Answer",
    "AnswerChange",
    "Changes",
    "Constructed",
    "Element",
    "ElementChange",
    "Error",
    "Explanation",
    "Finding",
    "InconsistentError",
    "InputError",
    "InputWarning",
    "Interval",
    "FormatOptions",
    "Habits",
    "KnowledgeBase",
    "Model",
    "Relation",
    "Row",
    "RowChange",
    "Session",
    "Statement",
    "Step",
    "Structure",
    "UndecidedError",
    "fill",
    "load",
    "loads",
    "plan",
    "sql",
    "violations",
]
