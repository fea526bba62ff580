"""Changing keys in the text of a plant file, with its comments left where they are."""

import json
import tomllib
from dataclasses import dataclass
from typing import Any

from runtime.base.settings import flatten

_COMMENT_COLUMN = 32


@dataclass
class _Statement:
    table: str
    """The one that it stands in, or begins."""
    text: str
    values: dict[str, Any]
    """What it sets, by whole keys."""

    @property
    def is_heading(self) -> bool:
        return self.text.startswith("[")


class PlantText:
    def __init__(self, text: str) -> None:
        self._statements: list[_Statement] = []
        table = pending = ""
        for line in text.splitlines(keepends=True):
            try:
                values = tomllib.loads(pending := pending + line)
            except tomllib.TOMLDecodeError:
                continue  # the value goes on in the next line
            if pending.startswith("["):
                table, values = pending[1:].partition("]")[0].strip(), {}
            self._statements.append(
                _Statement(table, pending, flatten(values, table and f"{table}."))
            )
            pending = ""

    def __str__(self) -> str:
        return "".join(statement.text for statement in self._statements)

    def set(self, key: str, value: Any, note: str, *, as_comment: bool = False) -> None:
        table, _, name = key.rpartition(".")
        self._give_heading(table)
        line = _with_note(f"{'# ' * as_comment}{name} = {_spell(name, value)}", note)
        new = _Statement(table, line, {key: value})
        for number, statement in enumerate(self._statements):
            if key in statement.values:
                self._statements[number] = new
                return
        self._statements.insert(self._end_of(table), new)

    def remark(self, table: str, text: str) -> None:
        self._give_heading(table)
        self._statements.insert(self._end_of(table), _Statement(table, f"# {text}\n", {}))

    def _end_of(self, table: str) -> int:
        """Return the place after its last line that is not empty."""
        statements = enumerate(self._statements, 1)
        return max(number for number, s in statements if s.table == table and s.text.strip())

    def _give_heading(self, table: str) -> None:
        """Move a table that is given by dotted keys or inline to a section of its own."""
        tables = {statement.table for statement in self._statements}
        if table in tables:
            return
        parent = max((t for t in tables if not t or table.startswith(f"{t}.")), key=len)
        inside = [s for s in self._statements if any(k.startswith(f"{table}.") for k in s.values)]
        self._statements = [s for s in self._statements if all(s is not one for one in inside)]
        section = [_Statement(parent, "\n", {}), _Statement(table, f"[{table}]\n", {})]
        for key, value in (item for statement in inside for item in statement.values.items()):
            name = key.removeprefix(f"{table}.")
            section.append(_Statement(table, f"{name} = {_spell(name, value)}\n", {key: value}))
        end = self._end_of(parent)
        self._statements[end:end] = section


def _with_note(statement: str, note: str) -> str:
    first, *rest = statement.split("\n")
    return "\n".join([f"{first:<{_COMMENT_COLUMN - 1}} # {note}" if note else first, *rest, ""])


def _spell(name: str, value: Any) -> str:
    if isinstance(value, list):
        return "[\n" + "".join(f"    {_spell(name, item)},\n" for item in value) + "]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_spell(key, v)}" for key, v in value.items()) + " }"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return f"0x{value:04X}" if name == "index" else json.dumps(value, ensure_ascii=False)
