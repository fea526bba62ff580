"""What a design calculation gives."""

from typing import Any

import msgspec

from hmi.charts import Chart


class Table(msgspec.Struct):
    title: str
    columns: list[str]
    rows: list[list[Any]]


class Report(msgspec.Struct):
    title: str
    results: dict[str, Any]
    """What `--json` prints. Those that are no single value are also among the tables."""
    charts: list[Chart]
    tables: list[Table] = []
