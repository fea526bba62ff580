"""Writing a line to the terminal, or to systemd's journal."""

import contextlib
import sys

from runtime.process.systemd import is_journal, with_priority


def say(text: str, *, error: bool = False) -> None:
    # A terminal that has gone must not keep a running machine from shutting down in order.
    with contextlib.suppress(OSError):
        if error and is_journal(sys.stderr):
            text = with_priority(text, "ERROR")
        print(text, file=sys.stderr if error else sys.stdout, flush=True)
