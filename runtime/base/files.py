"""Reading text files the way people save them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from runtime.base.errors import InputError
from runtime.base.settings import show

MAX_TOML_BYTES = 1_000_000

_DEEPEST = 32
_KEY_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+(?:{_KEY_PART})[ \t]*+){{{_DEEPEST}}}")
_TOO_DEEP = f"is nested more than {_DEEPEST} deep. Check its dots and brackets."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins like the UTF-16 mark, so it goes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int) -> str:
    """Return a file's text with plain line ends, from UTF-8, UTF-16 or Windows-1254."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except ValueError:
        raise InputError(
            f"{path}: cannot be read (no file can have that name). Check the path."
        ) from None
    if len(raw) > max_bytes:
        raise InputError(
            f"{path}: is larger than the limit of {max_bytes / 1e6:g} MB. "
            "Check that it is the right file, or shorten it."
        )
    text = _decode(raw)
    if text is None or "\0" in text:
        raise InputError(f"{path}: is not a text file. Save it as plain text in UTF-8.")
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path, MAX_TOML_BYTES), str(path))


def parse_toml(text: str, source: str) -> dict[str, Any]:
    if deep := _DEEP_KEY.search(text):  # tomllib's time and memory go with the square of its parts
        line = 1 + text.count("\n", 0, deep.start())
        raise InputError(f"{source}: line {line} {_TOO_DEEP}")
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        remedy = "Write key = value, with text in quotes and a point in decimals"
        if "twice" in str(error) or "overwrite" in str(error):
            remedy = "Give each table and each key once"
        raise InputError(f"{source}: is not valid TOML: {error}. {remedy}.") from None
    for key, value in document.items():
        _check_size(value, f"{source}: {key[:60]}", key.count("."))
    return document


def attach_files(table: dict[str, Any], folder: Path, where: str) -> dict[str, Any]:
    """Return a copy in which each key that ends in `_file` holds an `Attachment`'s table."""
    attached = dict(table)
    for key, value in table.items():
        if isinstance(value, dict):
            attached[key] = attach_files(value, folder, f"{where}{key}.")
        elif key.endswith("_file"):
            if not isinstance(value, str) or "\0" in value:
                raise InputError(f"{where}{key} is no path. Give one, in quotes.")
            path = folder / value
            try:
                attached[key] = {"path": str(path), "text": read_text(path, MAX_TOML_BYTES)}
            except InputError as error:
                raise InputError(f"{where}{key}: {error}") from None
    return attached


def check_format(document: dict[str, Any], newest: int, source: str) -> None:
    """Refuse a later format before its keys can be mistaken for misspellings."""
    found = document.get("format")
    if type(found) is int and not 1 <= found <= newest:
        raise InputError(
            f"{source}: format is {found}, but this mekik reads format {newest}. "
            "Upgrade mekik, or correct the number."
        )


def _check_size(value: object, where: str, depth: int) -> None:
    """Refuse what is too deep to walk or too long to print. Dots in quoted keys nest as well."""
    if depth >= _DEEPEST:
        raise InputError(f"{where} {_TOO_DEEP}")
    if isinstance(value, dict):
        for key, item in value.items():
            _check_size(item, f"{where}.{key[:60]}", depth + 1 + key.count("."))
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            _check_size(item, f"{where}[{number}]", depth + 1)
    elif isinstance(value, int) and not -(1 << 63) <= value < 1 << 63:
        found = show(value) if value.bit_length() < 2000 else "huge"  # or Python will not print it
        raise InputError(f"{where} is {found}, more than 64 bits. Give a smaller number.")


def _decode(raw: bytes) -> str | None:
    for encoding in _likely_encodings(raw):
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


def _likely_encodings(raw: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return (encoding,)
    # Keys and numbers are ASCII, so unmarked UTF-16 has a zero in nearly every other byte.
    if raw[1::2].count(0) > len(raw) / 3:
        return ("utf-16-le",)
    if raw[0::2].count(0) > len(raw) / 3:
        return ("utf-16-be",)
    # Other code pages differ from Windows-1254 only in comments and titles, which are not used.
    return ("utf-8", "cp1254", "latin-1")
