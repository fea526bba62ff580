"""Whether a bus can carry its devices' frames, at their worst-case lengths."""

from collections.abc import Sequence

from runtime.devices.settings import BusSettings
from runtime.fieldbus.communication import HEARTBEATS_PER_TIMEOUT
from runtime.fieldbus.frames import frame_bits
from runtime.fieldbus.set_up import SetUp

MAX_LOAD = 0.8
WINDOW_SHARE = 0.55
"""Of the cycle, from SYNC on. All feedback must come within it; the set-points need the rest."""

_MOST_SERVICE_FRAMES = 2
_SDO_BITS = frame_bits(8)
_REMEDY = "Raise its bitrate, lengthen cycle_ms, or move devices to another bus"


class Traffic:
    def __init__(self, set_ups: Sequence[SetUp], bus: BusSettings, cycle_s: float) -> None:
        rpdos = [pdo for one in set_ups for pdo in one.rpdos]
        guarded = sum(one.sign == "guarding" for one in set_ups)
        feedback = frame_bits(0) + sum(frame_bits(p.size) for one in set_ups for p in one.tpdos)
        feedback += _SDO_BITS * sum(pdo.is_sdo for pdo in rpdos)
        cyclic = feedback + sum(frame_bits(pdo.size) for pdo in rpdos)
        signs = frame_bits(1) * (1 + guarded + len(set_ups))
        signs_per_s = 1000 * HEARTBEATS_PER_TIMEOUT / bus.heartbeat_timeout_ms
        self.window_s = WINDOW_SHARE * cycle_s
        room = int((self.window_s * bus.bitrate - feedback) // _SDO_BITS)
        self.service_frames = min(max(room, 1), _MOST_SERVICE_FRAMES)
        """The NMT commands and SDO requests of a cycle. Their answers may fall into the window."""
        self.feedback_s = (feedback + self.service_frames * _SDO_BITS) / bus.bitrate
        self.load = (cyclic / cycle_s + signs * signs_per_s) / bus.bitrate
        """The share of the bus that SYNC, PDOs and heartbeats take."""
        self._burst = len(rpdos) + 1 + guarded + self.service_frames
        self._queue = bus.tx_queue_frames

    @property
    def problem(self) -> str:
        """It goes on from the bus's key."""
        if self.load > MAX_LOAD:
            past = f"{self.load * 100:.0f} %, past {MAX_LOAD * 100:.0f} %"
            return f" would be loaded to {past}. {_REMEDY}"
        if self.feedback_s > self.window_s:
            return (
                f" needs {1000 * self.feedback_s:.2f} ms for SYNC, the feedback and an SDO answer, "
                f"but a cycle leaves {1000 * self.window_s:.2f} ms for them. {_REMEDY}"
            )
        if self._burst > self._queue:
            return (
                f".tx_queue_frames is {self._queue}, but a cycle sends up to {self._burst} frames. "
                "Raise it, and the interface's txqueuelen"
            )
        return ""
