"""The errors that reach a person, and help with wording them."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """Something that a person gave is wrong. The message says where, what, and the remedy."""


class Refused(Exception):
    """A command cannot start now. The message is the reason, and nothing has changed."""


class Failed(Exception):
    """A running command cannot be finished. The message is the reason."""


class Interrupted(Failed):
    """The machine itself ends a command early, by design. It counts as aborted."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return the remedy for an unknown name: the near one, or else all of them."""
    names = {candidate.lower(): candidate for candidate in known}
    if near := difflib.get_close_matches(name.lower(), names, n=1):
        return f"Did you mean {names[near[0]]}?"
    return f"Use one of: {', '.join(names.values())}." if names else "Remove it."
