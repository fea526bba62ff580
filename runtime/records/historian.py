"""The service process's writer. The disk is touched in another thread, and never waited for."""

import asyncio
import contextlib
import logging
import sqlite3
import time
from collections import deque
from collections.abc import Callable, Collection, Mapping
from typing import TypeVar

from runtime.cycle.protocol import Delivery, Snapshot, TraceChunk
from runtime.cycle.service_link import ServiceLink
from runtime.machine.declaration import Value
from runtime.machine.messages import MAINTAIN, AlarmChanged, Learned, accepts
from runtime.machine.plant import Plant
from runtime.records import database, history, recorder
from runtime.records.audit import Act, note_act
from runtime.records.calendar import wall_clock
from runtime.records.opening import Run
from runtime.records.remaining_life import DAY_S, RemainingLife, wear_values
from runtime.records.store import READ_EVERY_S, Store

_MOST_WAITING, _MOST_EXCERPTS = 20_000, 3
_RETRY_S = 1.0
_FIRST_SAMPLE_S, _FIRST_READING_S = 3.0, 10.0

Found = TypeVar("Found")

_log = logging.getLogger("mekik")


class Historian:
    """A delivery is acknowledged to control once it is on the disk."""

    def __init__(self, plant: Plant, run: Run, link: ServiceLink) -> None:
        self._lives: dict[str, dict[str, RemainingLife]] = {
            machine: {} for machine in plant.machines
        }
        self.simulated = run.simulated
        self._plant = plant
        self._declarations = plant.declarations()
        self._run = run
        self._link = link
        self._recorder = recorder.Recorder(plant, simulated=run.simulated)
        self._waiting: deque[Delivery] = deque(maxlen=_MOST_WAITING)
        self._learned: dict[tuple[str, str], Delivery] = {}  # only the latest of each matters
        self._acts: deque[Act] = deque(maxlen=_MOST_WAITING)
        self._excerpts: deque[tuple[recorder.Excerpt, float]] = deque(maxlen=_MOST_EXCERPTS)
        self._taken = 0
        self._faults = {"damage": run.damage}
        self._connection: sqlite3.Connection | None = None
        self._wake = asyncio.Event()
        self._closing = False
        self._read_at = time.monotonic() + _FIRST_READING_S
        self._sample_at = time.monotonic() + _FIRST_SAMPLE_S
        self._thin_at = 0.0
        self._stale = True  # the remaining lives

    @property
    def failing(self) -> bool:
        """The last attempt to write to the database has failed."""
        return bool(self._faults.get("database"))

    def take(self, message: Snapshot | Delivery | TraceChunk) -> None:
        if isinstance(message, Snapshot):
            self._recorder.sample(message.timing.cycles, message.machines)
        elif isinstance(message, TraceChunk):
            for entry in message.entries:
                self._queue(self._recorder.take(entry))
        elif message.number > self._taken:
            self._taken, event = message.number, message.event
            if isinstance(event, Learned):
                self._learned[event.machine, event.identity] = message
            else:
                self._waiting.append(message)
            if isinstance(event, AlarmChanged):
                self._log_alarm(event)
            self._wake.set()

    def _log_alarm(self, event: AlarmChanged) -> None:
        stops = self._declarations[event.machine].alarm[event.name].reaction.stops
        level = logging.INFO if not event.active else logging.ERROR if stops else logging.WARNING
        detail = event.detail if event.active else "cleared"
        _log.log(level, "%s.%s: %s", event.machine, event.name, detail)

    def audit(self, act: Act) -> None:
        self._acts.append(act)
        self._wake.set()

    async def look_up(self, question: Callable[[sqlite3.Connection], Found]) -> Found:
        """Read from the database, beside the writer. It may raise `database.TROUBLE`."""

        def ask() -> Found:
            with database.reading(self._run.folder) as connection:
                return question(connection)

        return await asyncio.to_thread(ask)

    async def restore(self) -> None:
        """Estimate the remaining lives before anybody can ask, or they would lack readings."""
        with contextlib.suppress(*database.TROUBLE):
            await self.look_up(self._estimate_lives)

    def wear(
        self, machine: str, signals: Mapping[str, Value], not_available: Collection[str] = ()
    ) -> dict[str, Value]:
        declaration, lives = self._declarations[machine], self._lives[machine]
        return wear_values(declaration, signals, lives, not_available)

    def close(self) -> None:
        """Have `run` write what is left, and return."""
        self._queue(self._recorder.cut())
        self._closing = True
        self._wake.set()

    async def run(self) -> None:
        while True:
            last = self._closing
            self._wake.clear()
            sound = await self._write()
            await self._record()
            if last and (not self._excerpts or self._faults["recordings"]):
                break
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for((self._wake if sound else asyncio.Event()).wait(), _RETRY_S)
        await asyncio.to_thread(self._disconnect)

    def _queue(self, excerpt: recorder.Excerpt | None) -> None:
        if excerpt:
            # After a restart of this process the trace comes again, and is behind for a while.
            latest = self._link.snapshot.timing.cycles if self._link.snapshot else 0
            behind_s = max(0, latest - excerpt.entries[-1].number) * self._plant.cycle_s
            self._excerpts.append((excerpt, wall_clock() - behind_s))
            self._wake.set()

    async def _write(self) -> bool:
        taken, acts = self._taken, list(self._acts)
        batch: list[Delivery | Act] = [*self._learned.values(), *self._waiting, *acts]
        due = time.monotonic() >= min(self._read_at, self._sample_at)
        snapshot = self._link.current if due else None
        if self._connection and not (batch or snapshot or self._stale):
            return True
        if not await self._attempt("database", lambda: self._commit(batch, snapshot)):
            return False
        while self._waiting and self._waiting[0].number <= taken:
            self._waiting.popleft()
        while acts and self._acts and self._acts[0].posted_at <= acts[-1].posted_at:
            self._acts.popleft()
        self._learned = {key: d for key, d in self._learned.items() if d.number > taken}
        self._link.acknowledged = taken
        return True

    async def _record(self) -> None:
        if self._excerpts:
            first = self._excerpts[0]
            if await self._attempt("recordings", lambda: self._file(*first)):
                if self._excerpts[0] is first:
                    self._excerpts.popleft()
                self._wake.set()

    async def _attempt(self, what: str, job: Callable[[], None]) -> bool:
        try:
            await asyncio.to_thread(job)
            self._faults[what] = ""
        except database.TROUBLE as error:
            reason = getattr(error, "strerror", None) or error
            self._faults[what] = f"the {what} in {self._run.folder} cannot be written: {reason}"
        self._link.storage_fault = "; ".join(filter(None, self._faults.values()))
        return not self._faults[what]

    def _commit(self, batch: list[Delivery | Act], snapshot: Snapshot | None) -> None:
        if self._run.unreadable:
            raise OSError(self._run.unreadable)
        try:
            if self._connection is None:
                self._connection = database.connect(self._run.folder)
                Store(self._connection).close_runs(but=self._run.number)
            reading = snapshot if time.monotonic() >= self._read_at else None
            with database.transaction(self._connection):
                self._fill(self._connection, batch)
                if snapshot:
                    self._sample(self._connection, snapshot)
                if reading:
                    self._read_wear(self._connection, reading)
            if snapshot:
                self._sample_at = time.monotonic() + history.SAMPLE_EVERY_S
            if reading:
                self._read_at = time.monotonic() + READ_EVERY_S
            if self._stale:
                self._estimate_lives(self._connection)
        except database.TROUBLE as error:
            self._disconnect()
            if database.is_damage(error):
                self._faults["damage"], self._stale = database.set_aside(self._run.folder), True
            raise

    def _estimate_lives(self, connection: sqlite3.Connection) -> None:
        store = Store(connection)
        self._lives = {m: store.remaining_lives(m, d) for m, d in self._declarations.items()}
        self._stale = False

    def _fill(self, connection: sqlite3.Connection, batch: list[Delivery | Act]) -> None:
        store, run, moment = Store(connection), self._run, self._run.calendar.moment
        for item in sorted(batch, key=lambda item: item.posted_at):
            if isinstance(item, Act):
                note_act(connection, item, moment(item.posted_at).at)
            else:
                store.note(item.event, (run.number, item.number), moment(item.posted_at))
                self._stale |= accepts(item.event, MAINTAIN)
        store.stamp(moment(time.monotonic()), simulated=run.simulated)

    def _sample(self, connection: sqlite3.Connection, snapshot: Snapshot) -> None:
        at = self._run.calendar.moment(snapshot.taken_at).at
        for machine, status in snapshot.machines.items():
            history.sample(connection, machine, self._declarations[machine], status.signals, at)

    def _read_wear(self, connection: sqlite3.Connection, snapshot: Snapshot) -> None:
        store, then = Store(connection), self._run.calendar.moment(snapshot.taken_at)
        for machine, status in snapshot.machines.items():
            store.read(machine, self._declarations[machine], status.signals, then)
        self._stale = True
        if then.calendar_s >= self._thin_at:
            store.thin(then)
            history.forget_old_samples(connection, then.at)
            self._thin_at = then.calendar_s + DAY_S

    def _file(self, excerpt: recorder.Excerpt, now: float) -> None:
        folder, key = (
            self._run.folder / recorder.FOLDER,
            f"{self._run.number % 0x10000:04x}{excerpt.number:x}",
        )
        recording = self._recorder.make_recording(excerpt, now)
        if path := recorder.save_recording(recording, folder, key, self._plant.recordings_mb):
            _log.info("Recorded %s", path)

    def _disconnect(self) -> None:
        if self._connection:
            with contextlib.suppress(sqlite3.Error):
                self._connection.close()
        self._connection = None
