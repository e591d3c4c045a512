"""Errors whose message is meant for the user, as one line and without a traceback."""

import difflib
import logging
from collections.abc import Collection, Iterable
from itertools import islice

LOG = logging.getLogger("snmpc_controller")  # what was made of the user's files, and what may not be as they meant
_MOST_NAMED = 12  # names in one message, so that it fits a few lines
_LONGEST_NAME = 60  # characters, likewise


class InputError(ValueError):
    """A parameter, file or message that cannot be used."""


class BuildError(RuntimeError):
    """Compiled code that is missing, cannot be built, or cannot run on this computer."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail of an error message that proposes the closest known word, if one is close."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return f" (did you mean {close[0]}?)" if close else ""


def listed(names: Collection[str], quote: str = "") -> str:
    """For a message, which must stay short whatever the user's file holds."""
    shown = ", ".join(f"{quote}{name[:_LONGEST_NAME]}{quote}" for name in islice(names, _MOST_NAMED))
    left_out = len(names) - _MOST_NAMED
    return f"{shown} and {left_out} more" if left_out > 0 else shown
