"""CSV that is safe to open in a spreadsheet."""

from runtime.machine.declaration import Value

_FORMULA = ("=", "+", "-", "@")


def as_text(value: Value) -> Value:
    """Keep text from being taken for a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(_FORMULA) else value
