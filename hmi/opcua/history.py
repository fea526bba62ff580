"""HistoryRead of raw values, from mekik's own database."""

import math
import sqlite3
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from asyncua import ua

from hmi.asyncua_adapter import CODES, Bad, check_count, limits, status
from hmi.opcua.space import Space, Variable
from runtime.machine.declaration import WearIndicator
from runtime.records import database
from runtime.records.historian import Historian
from runtime.records.history import Point, Series

_SAME_S = 0.001  # many clients round a time to this before they send it back
_CONTINUATION = struct.Struct("<d")


@dataclass(frozen=True)
class Source:
    variable: Variable
    series: Series
    share_of: WearIndicator | None = None
    """If the variable is the percentage of this allowance."""

    def data_value(self, point: Point, code: int | None = None) -> ua.DataValue:
        at, value = point
        if self.share_of and value is not None:
            value = 100 * self.share_of.share(value)
        data = self.variable.data_value(value, datetime.fromtimestamp(at, UTC), code)
        data.ServerTimestamp = data.SourceTimestamp
        return data


@dataclass(frozen=True)
class _Span:
    """From `start` on, to just before `end`, which may be the earlier one."""

    start: float
    end: float
    bounds: bool

    @classmethod
    def of(cls, details: ua.ReadRawModifiedDetails) -> "_Span":
        start, end = (
            time.timestamp() if time and time > ua.get_win_epoch() else None
            for time in (details.StartTime, details.EndTime)
        )
        if start is None:  # with only an end it goes back from there, and with neither it gives all
            start, end = (-math.inf, None) if end is None else (end, -math.inf)
        return cls(start, math.inf if end is None else end, bool(details.ReturnBounds))

    @property
    def way(self) -> int:
        return 1 if self.start <= self.end else -1


class History:
    def __init__(self, space: Space, historian: Historian) -> None:
        self._space = space
        self._historian = historian
        self._sources: dict[ua.NodeId, Source] = {}

    async def offer(self, sources: Iterable[Source]) -> None:
        levels = ua.AccessLevel.CurrentRead.mask | ua.AccessLevel.HistoryRead.mask
        marks = {
            ua.AttributeIds.AccessLevel: ua.Variant(levels, ua.VariantType.Byte),
            ua.AttributeIds.UserAccessLevel: ua.Variant(levels, ua.VariantType.Byte),
            ua.AttributeIds.Historizing: ua.Variant(True),
        }
        for source in sources:
            self._sources[node := source.variable.node] = source
            for attribute, value in marks.items():
                await self._space.nodes.store(node, attribute, ua.DataValue(value))

    async def read(self, params: ua.HistoryReadParameters) -> list[ua.HistoryReadResult]:
        check_count(params.NodesToRead, limits.SLOW_NODES_PER_REQUEST)
        if params.ReleaseContinuationPoints:  # they are times, and nothing is held for them
            return [ua.HistoryReadResult() for _ in params.NodesToRead]
        results, room = [], limits.HISTORY_VALUES_PER_REQUEST // len(params.NodesToRead)
        for item in params.NodesToRead:
            try:
                results.append(await self._read_one(item, params.HistoryReadDetails, room))
            except Bad as bad:
                results.append(ua.HistoryReadResult(bad.status))
            except database.TROUBLE:
                results.append(ua.HistoryReadResult(status(CODES.BadDataUnavailable)))
        return results

    async def _read_one(
        self, item: ua.HistoryReadValueId, details: object, room: int
    ) -> ua.HistoryReadResult:
        if item.NodeId not in self._space.nodes:
            raise Bad(CODES.BadNodeIdUnknown)
        source = self._sources.get(item.NodeId)
        if (
            not (source and isinstance(details, ua.ReadRawModifiedDetails))
            or details.IsReadModified
        ):
            raise Bad(CODES.BadHistoryOperationUnsupported)
        span, after = _Span.of(details), _time_in(item.ContinuationPoint)
        most = min(details.NumValuesPerNode or room, room)
        found = await self._historian.look_up(
            lambda c: _points(c, source.series, span, after, most + 1)
        )
        values = [source.data_value(*entry) for entry in found[:most]]
        more = _CONTINUATION.pack(found[most - 1][0][0]) if len(found) > most else None
        code = CODES.Good if values else CODES.GoodNoData
        return ua.HistoryReadResult(status(code), more, ua.HistoryData(values))


def _time_in(continuation: bytes | None) -> float | None:
    if not continuation:
        return None
    if len(continuation) != _CONTINUATION.size:
        raise Bad(CODES.BadContinuationPointInvalid)
    return float(_CONTINUATION.unpack(continuation)[0])


def _points(
    connection: sqlite3.Connection, series: Series, span: _Span, after: float | None, most: int
) -> list[tuple[Point, int | None]]:
    """Return the first `most` that come after the time `after`, each with a status if it is bad."""
    nudge, beyond = span.way * _SAME_S, span.way * math.inf

    def bound(at: float, start: float, end: float) -> list[tuple[Point, int | None]]:
        if not (span.bounds and math.isfinite(at)):
            return []
        nearest = series.between(connection, start, end, 1)
        return [(nearest[0], None) if nearest else ((at, None), CODES.BadBoundNotFound)]

    first = span.start - nudge if after is None else after
    last = span.end + nudge if span.start == span.end else span.end - nudge
    inside = series.between(connection, first, last, most + 1) if (last - first) * nudge > 0 else []
    found = bound(span.start, span.start + nudge, -beyond) if after is None else []
    for entry in [*((point, None) for point in inside), *bound(span.end, span.end - nudge, beyond)]:
        previous = found[-1][0][0] if found else after
        if previous is None or (entry[0][0] - previous) * nudge > 0:
            found.append(entry)
    return found[:most]
