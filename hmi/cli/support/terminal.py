"""The person at the machine, as the commissioning commands reach them."""

import math
import os
import select
import sys
import termios
from collections.abc import Callable

from runtime.commissioning.session import Stopped
from runtime.machine.commissioning import Contact, Trial

_WAYS = {"y": True, "yes": True, "n": False, "no": False, "s": None, "stood": None}


class Terminal:
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say

    def tell(self, text: str) -> None:
        self._say(text)

    def work(self, contact: Contact, text: str) -> None:
        self._prompt(f"{text} [Enter skips it]")

    def skips(self) -> bool:
        if typed := bool(select.select([sys.stdin], [], [], 0)[0]):
            self._line()
        return typed

    def let_go(self, contact: Contact, text: str) -> None:
        self._prompt(text)

    def allows(self, trial: Trial, question: str) -> bool:
        answer = None
        while answer not in ("y", "yes", "n", "no"):
            answer = self._ask(f"{question} Ctrl-C stops it. [y/n]")
        return answer.startswith("y")

    def saw_positive(self, trial: Trial, question: str) -> bool | None:
        answer = ""
        while answer not in _WAYS:
            answer = self._ask(f"{question} [y, n for the other way, s if it stood]")
        return _WAYS[answer]

    def measured(self, trial: Trial, question: str) -> float | None:
        while answer := self._ask(f"{question} [Enter if you cannot tell]"):
            try:
                if 0 < (length := abs(float(answer.replace(",", ".")))) < math.inf:
                    return length
            except ValueError:
                continue
        return None

    def _prompt(self, text: str) -> None:
        if sys.stdin.isatty():  # what was typed before a question is no answer to it
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
        self._say(text)

    def _ask(self, question: str) -> str:
        self._prompt(question)
        return self._line()

    def _line(self) -> str:
        """Read without a buffer, which would hide a waiting line from `select`."""
        line = b""
        while not line.endswith(b"\n"):
            if not (byte := os.read(sys.stdin.fileno(), 1)):
                raise Stopped("the input has ended; this needs somebody at a terminal")
            line += byte
        return line.decode(errors="replace").strip().lower()
