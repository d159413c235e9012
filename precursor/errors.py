"""The ends that windfeed explains to its user. Any other failure is a bug."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The user's input is wrong. The message names the cause and the likely fix."""


class RunError(RuntimeError):
    """A run started and then failed. The message says when and where."""


class RunStopped(BaseException):
    """A run was told to stop, and has saved a checkpoint. Like KeyboardInterrupt, it passes `except Exception`."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the choice nearest to a mistyped word, then all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    guess = f"Did you mean '{by_lower_case[nearest[0]]}'? " if nearest else ""
    return f"{guess}Choose from: {', '.join(by_lower_case.values())}."
