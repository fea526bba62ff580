"""The flight recorder on a simulation."""

from runtime.cycle.controller import Inputs, Outputs
from runtime.cycle.trace import Cause, Trace
from runtime.records.calendar import wall_clock
from runtime.records.recorder import SAMPLE_EVERY_S, Excerpt, Recorder
from runtime.records.recording import Recording
from runtime.twin.simulation import Simulation


class Tracing:
    """It keeps the first recording that has a cause."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._excerpt: Excerpt | None = None
        self._sample_every = max(1, round(SAMPLE_EVERY_S / simulation.plant.cycle_s))
        self._trace, self._recorder = self._blank()
        simulation.listeners.append(self._listen)

    def splice(self) -> None:
        """Start afresh: the controller's state has been changed from outside its cycle."""
        self._excerpt = self._excerpt or self._recorder.cut()
        self._trace, self._recorder = self._blank()

    def recording(self) -> Recording:
        """If nothing has caused one, it is of the last 30 s."""
        for _ in range(2):  # a checkpoint, and a cycle to replay from it
            self._simulation.step()
        end = Cause(next(iter(self._simulation.plant.machines)), "record", "the scenario ended")
        excerpt = self._excerpt or self._recorder.cut(end)
        assert excerpt
        return self._recorder.make_recording(excerpt, wall_clock())

    def _blank(self) -> tuple[Trace, Recorder]:
        return Trace(self._simulation.controller), Recorder(self._simulation.plant, simulated=True)

    def _listen(self, inputs: Inputs, outputs: Outputs) -> None:
        if self._excerpt is None:
            entry = self._trace.add(inputs, outputs)
            if entry.number % self._sample_every == 0:
                self._recorder.sample(entry.number, self._simulation.controller.status())
            self._excerpt = self._recorder.take(entry)
