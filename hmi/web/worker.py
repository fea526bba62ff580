"""One heavy job, in a process of its own: JSON on standard input, and the reply on its output."""

import sys
from pathlib import Path
from typing import Any

import msgspec

from hmi.charts import signals_to_plot
from hmi.design.catalogue import calculate
from runtime.base.errors import InputError
from runtime.cycle.trace import Cause
from runtime.records.recording import read_recording
from runtime.records.replay import as_sampled


class Calculation(msgspec.Struct, tag=True):
    name: str
    inputs: dict[str, Any]

    def do(self) -> object:
        return calculate(self.name, self.inputs)


class Plot(msgspec.Struct, tag=True):
    path: str
    machine: str | None
    """Another than the cause's, which tripped at the same time."""

    def do(self) -> object:
        recording = read_recording(Path(self.path))
        found = as_sampled(recording, self.path)
        cause = Cause(self.machine, "", "") if self.machine else recording.cause
        names = [n for n in signals_to_plot(found, cause) if n in found.signals]
        return {
            "detail": recording.cause.detail,
            "simulated": recording.simulated,
            "times_s": found.times_s,
            "signals": {name: found.signals[name] for name in names},
        }


Job = Calculation | Plot


class Reply(msgspec.Struct):
    result: msgspec.Raw = msgspec.Raw(b"null")
    error: str = ""


if __name__ == "__main__":
    job: Job = msgspec.json.decode(sys.stdin.buffer.read(), type=Job)
    try:
        reply = Reply(msgspec.Raw(msgspec.json.encode(job.do())))
    except InputError as error:
        reply = Reply(error=str(error))
    sys.stdout.buffer.write(msgspec.json.encode(reply))
