"""The alarms' history, and the flight recorder's files."""

import asyncio
import sqlite3
from pathlib import Path

from aiohttp import web

from hmi.web.backend import BACKEND, Rejection, answer
from hmi.web.jobs import WORKER
from hmi.web.worker import Plot
from runtime.base.errors import InputError
from runtime.records import recorder

_PAGE = 50

routes = web.RouteTableDef()


@routes.get("/api/alarms/history")
async def _alarms(request: web.Request) -> web.Response:
    try:
        before = float(request.query.get("before", "inf"))
    except ValueError:
        raise InputError("before is no number. Give the `at` of the last entry.") from None
    entries = await request.app[BACKEND].historian.look_up(lambda c: _changes(c, before))
    return answer(entries)


@routes.get("/api/recordings")
async def _recordings(request: web.Request) -> web.Response:
    return answer(await _listed(request))


@routes.get("/api/recordings/{file}")
async def _download(request: web.Request) -> web.FileResponse:
    return web.FileResponse(await _path(request), headers={"Content-Disposition": "attachment"})


@routes.get("/api/recordings/{file}/plot")
async def _plot(request: web.Request) -> web.Response:
    job = Plot(str(await _path(request)), request.query.get("machine"))
    return answer(await request.app[WORKER].do(job))


def _changes(connection: sqlite3.Connection, before: float) -> list[dict[str, object]]:
    """Return a page, newest first. It has all or none of those with the same time."""
    cursor = connection.execute(
        """
        WITH changes AS (
            SELECT at, machine, name, iif(active, 'raised', 'cleared') AS change, detail,
                '' AS sender, rowid AS number
            FROM alarms WHERE at < ?1
            UNION ALL
            SELECT at, substr(action, 13, instr(action, '.') - 13),
                substr(action, instr(action, '.') + 1), 'acknowledged', detail, sender, rowid
            FROM acts WHERE at < ?1 AND action GLOB 'acknowledge *'
        )
        SELECT at, machine, name, change, detail, sender FROM changes
        WHERE at >= (SELECT min(at) FROM (SELECT at FROM changes ORDER BY at DESC LIMIT ?2))
        ORDER BY at DESC, number DESC
        """,
        (before, _PAGE),
    )
    keys = [column[0] for column in cursor.description]
    return [dict(zip(keys, row, strict=True)) for row in cursor]


async def _listed(request: web.Request) -> list[recorder.SavedRecording]:
    return await asyncio.to_thread(
        recorder.list_recordings, request.app[BACKEND].data_dir / recorder.FOLDER
    )


async def _path(request: web.Request) -> Path:
    if (file := request.match_info["file"]) not in [item.file for item in await _listed(request)]:
        raise Rejection(404, "There is no such recording. The oldest make room for new ones.")
    return request.app[BACKEND].data_dir / recorder.FOLDER / file
