"""The calculations of `mekik size`."""

from typing import Any

from aiohttp import web

from hmi.design.catalogue import CALCULATIONS, inputs_of
from hmi.web.backend import answer, read, unknown
from hmi.web.jobs import WORKER
from hmi.web.worker import Calculation

routes = web.RouteTableDef()


@routes.get("/api/design")
async def _forms(request: web.Request) -> web.Response:
    return answer(
        [
            {
                "name": name,
                "text": function.__doc__,
                "inputs": [
                    {"name": i.name, "default": i.default, "text": i.text} for i in inputs_of(name)
                ],
            }
            for name, function in CALCULATIONS.items()
        ]
    )


@routes.post("/api/design/{name}")
async def _calculate(request: web.Request) -> web.Response:
    if (name := request.match_info["name"]) not in CALCULATIONS:
        raise unknown("calculation", name, list(CALCULATIONS))
    job = Calculation(name, await read(request, dict[str, Any]))
    return answer(await request.app[WORKER].do(job))
