"""Each part's wear: how it stands, its history, and all of that as CSV."""

import asyncio
import csv
import io
import sqlite3
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from aiohttp import web

from hmi.service.wear import Part, ranked
from hmi.spreadsheet import as_text
from hmi.web.backend import BACKEND, Backend, answer, unknown
from runtime.machine.declaration import Value
from runtime.records.remaining_life import SIGNALS, WEAR

_COLUMNS = ("time_utc", "machine", "part", "value", "operating_time_s", "action", "note", "sender")

routes = web.RouteTableDef()


@routes.get("/api/wear")
async def _parts(request: web.Request) -> web.Response:
    return answer(ranked(_parts_of(request.app[BACKEND])))


@routes.get("/api/wear/{part}")
async def _history(request: web.Request) -> web.Response:
    backend = request.app[BACKEND]
    part = _known(backend, request.match_info["part"])
    return answer(await backend.historian.look_up(lambda connection: _read(connection, part)))


@routes.get("/api/wear.csv")
async def _export(request: web.Request) -> web.Response:
    backend, only = request.app[BACKEND], request.query.get("part")
    parts = _names(backend) if only is None else [_known(backend, only)]
    histories = await backend.historian.look_up(lambda c: {part: _read(c, part) for part in parts})
    name = f"{only or 'wear'}{'-simulated' * backend.historian.simulated}.csv"
    return web.Response(
        text=await asyncio.to_thread(_as_csv, histories),
        content_type="text/csv",
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
    )


def _parts_of(backend: Backend) -> dict[str, Part]:
    snapshot, parts = backend.link.current, {}
    for machine, declaration in backend.declarations.items():
        unseen: dict[str, Value] = dict.fromkeys(w.signal for w in declaration.wear)
        signals = snapshot.machines[machine].signals if snapshot else unseen
        not_available = snapshot.machines[machine].not_available if snapshot else ()
        values = backend.historian.wear(machine, signals, not_available)
        for w in declaration.wear:
            life = {s.name: values[f"{WEAR}.{w.signal}.{s.name}"] for s in SIGNALS}
            own = {"value": signals[w.signal], "new": w.new, "limit": w.limit}
            parts[f"{machine}.{w.signal}"] = own | life
    return parts


def _names(backend: Backend) -> list[str]:
    return [
        f"{m}.{w.signal}" for m, declared in backend.declarations.items() for w in declared.wear
    ]


def _known(backend: Backend, part: str) -> str:
    if part not in (names := _names(backend)):
        raise unknown("part", part, names)
    return part


def _read(connection: sqlite3.Connection, part: str) -> dict[str, list[dict[str, Any]]]:
    def rows(table: str, columns: str) -> list[dict[str, Any]]:
        query = f"SELECT {columns} FROM {table} WHERE machine = ? AND part = ? ORDER BY calendar_s"
        return [dict(row) for row in connection.execute(query, part.split(".", 1))]

    connection.row_factory = sqlite3.Row
    return {
        "readings": rows("readings", "at, value, operating_s AS operating_time_s"),
        "maintenance": rows("maintenance", "at, action, note, sender"),
    }


def _as_csv(histories: Mapping[str, Mapping[str, list[dict[str, Any]]]]) -> str:
    out = io.StringIO()
    out.write("\ufeff")  # or a spreadsheet guesses a code page for the notes
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)  # some split a note at a semicolon
    writer.writerow(_COLUMNS)
    for part, history in histories.items():
        for row in sorted(history["readings"] + history["maintenance"], key=lambda r: r["at"]):
            at = datetime.fromtimestamp(row["at"], UTC).strftime("%Y-%m-%d %H:%M:%S")
            writer.writerow([at, *part.split(".", 1), *(as_text(row.get(c)) for c in _COLUMNS[3:])])
    return out.getvalue()
