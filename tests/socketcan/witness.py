"""What candump saw on the link, judged without any of mekik's code."""

import contextlib
import re
import subprocess
import time
from collections import Counter

SYNC = 0x080
_LINE = re.compile(r"\((\d+\.\d+)\) can0 ([0-9A-F]{3})#([0-9A-F]*)\n")


def now():
    """By the clock of candump's stamps."""
    return time.clock_gettime(time.CLOCK_REALTIME)


@contextlib.contextmanager
def candump(log):
    """With -D it outlives a link that goes down. Its log is complete only afterwards."""
    with log.open("w") as out, subprocess.Popen(["candump", "-D", "-L", "can0"], stdout=out) as it:
        try:
            yield
        finally:
            it.terminate()


class Stretch:
    """The frames between two moments, for a worm axis's table of the plant file."""

    def __init__(self, log, machine, begin, end):
        self.seconds = end - begin
        self._frames = [
            (int(can_id, 16), bytes.fromhex(data))
            for stamp, can_id, data in _LINE.findall(log.read_text())
            if begin <= float(stamp) < end
        ]
        self.counts = Counter(can_id for can_id, _ in self._frames)
        drive, io = machine["drive"]["node"], machine["io"]
        self.feedback = self.counts[0x180 + drive]
        # CiA 402 has the controlword first in RPDO 1, and CiA 401 the digital outputs.
        self.enabling = [data[0] & 0x0F == 0x0F for data in self._of(0x200 + drive)]
        self.brake_open = [
            bool(int.from_bytes(data, "little") >> io["brake_output"] & 1)
            for data in self._of(0x200 + io["node"])
        ]

    def _of(self, wanted):
        return [data for can_id, data in self._frames if can_id == wanted]
