"""What Certes raises."""


class Error(Exception):
    """The base of the others."""


class InputError(Error, ValueError):
    """The text, the data or an argument is wrong. The message names the place and the cause."""


class InconsistentError(Error):
    """There is no model. `KnowledgeBase.explain` tells why."""


class UndecidedError(Error):
    """Time ran out, or a search met a limit, before there was an answer."""


class InputWarning(UserWarning):
    """Something in the input looks like a slip."""
