"""Tables of settings, and one clear message when a table is wrong."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from runtime.base.errors import InputError, suggest


class Settings(BaseModel):
    """A table in a file. Unknown keys, NaN and values of the wrong type are errors."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class Attachment(Settings):
    """The file that a key ending in `_file` names. It is read with the plant, and kept in it."""

    path: str
    text: str


class SettingError(ValueError):
    """Raised by a check across keys. `problem` completes a sentence that starts with the key."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key} {problem}")
        self.key = key
        """Within the table that raises it."""
        self.problem = problem
        """The rest of the message."""


SettingsT = TypeVar("SettingsT", bound=Settings)

_JOINTS: dict[object, str] = {dict: ".NAME.", list: "[]."}
_REMEDIES = {
    "finite_number": "Give a finite number",
    "float_type": "Give a number, without quotes",
    "int_type": "Give a whole number, without quotes",
    "bool_type": "Give true or false",
    "string_type": "Give text in quotes",
    "list_type": "Give a list",
    "dict_type": "Give a table",
    "model_type": "Give a table",
    "literal_error": "Use {expected}",
    "greater_than": "Give more than {gt:g}",
    "greater_than_equal": "Give at least {ge:g}",
    "less_than": "Give less than {lt:g}",
    "less_than_equal": "Give at most {le:g}",
    "too_short": "Give at least {min_length}",
    "too_long": "Give at most {max_length}",
    "string_too_long": "Give at most {max_length} characters",
}


def inherited(table: type[Settings], key: str, default: object, **bounds: float) -> Any:
    """Make the field for a key of `table`, with a default and perhaps other bounds."""
    field = table.model_fields[key]
    names = ("gt", "ge", "lt", "le")
    own: dict[str, Any] = {
        n: getattr(item, n) for item in field.metadata for n in names if hasattr(item, n)
    }
    if "ge" in bounds:
        own.pop("gt", None)
    own.update(bounds)
    return Field(default, description=field.description, **own)


def validate(
    model: type[SettingsT], table: object, source: str, prefix: str = "", also: tuple[str, ...] = ()
) -> SettingsT:
    """Check `table`, which stands at the key `prefix` of the file `source`.

    `also` names keys that the caller has taken out, so that they can still be suggested.
    """
    try:
        return model.model_validate(table)
    except ValidationError as failure:
        key, problem = _explain(model, failure, also)
        raise InputError(f"{source}: {'.'.join(filter(None, (prefix, key)))} {problem}") from None


def validate_flags(model: type[SettingsT], /, **flags: object) -> SettingsT:
    """Check a command's flags by the bounds of the settings that have their names."""
    try:
        return model.model_validate(flags)
    except ValidationError as failure:
        key, problem = _explain(model, failure)
        raise InputError(f"--{key.replace('_', '-')} {problem}") from None


def list_keys(model: type[Settings], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Yield every dotted key of `model` with its field."""
    for name, field in model.model_fields.items():
        if (inner := _table_in(field.annotation)) and inner is not Attachment:
            joint = _JOINTS.get(get_origin(field.annotation), ".")
            yield from list_keys(inner, f"{prefix}{name}{joint}")
        else:
            yield prefix + name, field


def walk(table: object, prefix: str = "") -> Iterator[tuple[str, Any, str]]:
    """Yield the dotted key, the value and the description of all that a table holds."""
    fields = type(table).model_fields if isinstance(table, Settings) else {}
    for name, value in dict(table).items() if isinstance(table, Settings | dict) else ():
        yield prefix + name, value, (name in fields and fields[name].description) or ""
        yield from walk(value, f"{prefix}{name}.")


def value_at(table: Settings, key: str) -> Any:
    return next(value for found, value, _ in walk(table) if found == key)


def scaled(table: SettingsT, keys: Iterable[str], factor: float) -> SettingsT:
    """Return a copy with some values multiplied. It is not validated again."""

    def multiply(part: Any, path: list[str]) -> Any:
        if not path:
            return part * factor
        change = {path[0]: multiply(dict(part)[path[0]], path[1:])}
        return part | change if isinstance(part, dict) else part.model_copy(update=change)

    for key in keys:
        table = multiply(table, key.split("."))
    return table


def flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Join nested keys with dots, so that `a.b = 1` and `"a.b" = 1` mean the same."""
    flat = {}
    for key, value in table.items():
        if isinstance(value, dict):
            flat.update(flatten(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = value
    return flat


def show(value: object) -> str:
    """Return a value as its file spells it, cut short if it is long."""
    if isinstance(value, dict):
        return "a table"
    text = f'"{value}"' if isinstance(value, str) else str(value).lower()
    return text if len(text) <= 60 else f"{text[:57]}..."


def _explain(
    model: type[Settings], failure: ValidationError, also: tuple[str, ...] = ()
) -> tuple[str, str]:
    # A misspelt key also shows as a missing one, and the misspelling is the better news.
    error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    path = error["loc"]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
    context = error.get("ctx", {})
    if isinstance(cause := context.get("error"), SettingError):
        return ".".join(filter(None, (key, cause.key))), cause.problem
    if error["type"] == "missing":
        return key, "is missing. Add it."
    if error["type"] == "extra_forbidden":
        for part in path[:-1]:
            if field := model.model_fields.get(str(part)):
                model = _table_in(field.annotation) or model
        known = [*model.model_fields, *(also if len(path) == 1 else ())]
        return key, f"is not a known key. {suggest(str(path[-1]), known)}"
    remedy = _REMEDIES.get(error["type"])
    return (
        key,
        f"is {show(error['input'])}. {remedy.format(**context) if remedy else error['msg']}.",
    )


def _table_in(annotation: object) -> type[Settings] | None:
    for candidate in (annotation, *get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, Settings):
            return candidate
    return None
