"""The file of users, with their roles and the hashes of their passwords."""

import contextlib
import json
import re
import secrets
import unicodedata
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Self

import argon2
from pydantic import Field, model_validator

from hmi.access import files
from hmi.access.roles import ANONYMOUS, Role
from runtime.base.errors import InputError
from runtime.base.files import check_format
from runtime.base.settings import SettingError, Settings, show, validate

FORMAT = 1
FILE_NAME = "users.json"
SHORTEST_PASSWORD, LONGEST_PASSWORD = 10, 128
_NAME = re.compile(r"\w[\w.@-]{0,63}")

# One thread and 19 MB: a log-in must not crowd a PC that is also running the cycle.
_HASHER = argon2.PasswordHasher(time_cost=2, memory_cost=19_456, parallelism=1)
_MOST_COST = {"m": 131_072, "t": 10, "p": 16}  # a hash says itself what checking it takes
_MAX_BYTES = 10_000_000


class User(Settings):
    role: Role
    password_hash: str = Field(pattern=r"^\$argon2[!-~]+$")

    @model_validator(mode="after")
    def _affordable(self) -> Self:
        for key, cost in re.findall(r"[$,]([mtp])=([0-9]+)", self.password_hash):
            if float(cost) > _MOST_COST[key]:
                raise SettingError(
                    "password_hash",
                    f"has {key}={cost:.20}, above {_MOST_COST[key]}, so a log-in would take too "
                    "much. Restore the file, or take this user out of it.",
                )
        return self


class _Document(Settings):
    format: int
    users: dict[str, User]


def read_users(folder: Path) -> dict[str, User]:
    path = folder / FILE_NAME
    if not path.exists():
        return {}
    with path.open("rb") as file:
        raw = file.read(_MAX_BYTES + 1)
    try:
        if len(raw) > _MAX_BYTES:
            raise ValueError(f"it is larger than {_MAX_BYTES / 1e6:g} MB")
        document = json.loads(raw)  # no guess at a code page, which could change a name
        json.dumps(document, ensure_ascii=False).encode()  # half a character cannot be written
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: is damaged ({error}). Restore it, or remove it and add the users again."
        ) from None
    if isinstance(document, dict):
        check_format(document, FORMAT, str(path))
    return dict(validate(_Document, document, str(path)).users)


@contextlib.contextmanager
def editing_users(folder: Path) -> Iterator[dict[str, User]]:
    with files.changing(folder):
        users = read_users(folder)
        yield users
        text = _Document(format=FORMAT, users=users).model_dump_json(indent=2)
        files.write_whole(folder / FILE_NAME, f"{text}\n".encode())


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name) or name.lower() == ANONYMOUS:
        raise InputError(
            f"{show(name)} is not a usable name. Use up to 64 letters, digits and . _ @ -, "
            f"other than {ANONYMOUS}."
        )


def hash_password(password: str) -> str:
    if not (SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD and password.isprintable()):
        raise InputError(
            f"The password has {len(password)} characters. "
            f"Give {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} printable ones."
        )
    return _HASHER.hash(_normal(password))


def is_password_of(user: User | None, password: str) -> bool:
    """An unknown user takes as long as a known one, so that the time gives no name away."""
    try:
        _HASHER.verify(user.password_hash if user else _nobodys_hash(), _normal(password))
    except (argon2.exceptions.VerificationError, argon2.exceptions.InvalidHashError):
        return False
    return user is not None


def _normal(password: str) -> str:
    """Keyboards differ in whether ğ is one character or two."""
    return unicodedata.normalize("NFC", password)


@cache
def _nobodys_hash() -> str:
    return _HASHER.hash(secrets.token_bytes())
