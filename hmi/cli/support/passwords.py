"""Asking for a password. It is never an argument, which other users of the computer could see."""

import getpass
import sys

from runtime.base.errors import InputError

_LONGEST_LINE = 1000


def read_password(prompt: str) -> str:
    """Ask at a terminal. From a pipe, take one line."""
    try:
        if sys.stdin.isatty():
            return getpass.getpass(prompt)
        password = sys.stdin.readline(_LONGEST_LINE).rstrip("\r\n").lstrip("\ufeff")
        password.encode()
    except UnicodeError:
        raise InputError("The password is not UTF-8. Give it in that.") from None
    return password


def read_new_password() -> str:
    password = read_password("New password: ")
    if sys.stdin.isatty() and read_password("Again: ") != password:
        raise InputError("The two passwords differ. Nothing was changed.")
    return password
