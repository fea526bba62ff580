"""Turns the latest snapshot into Prometheus metrics."""

from collections.abc import Callable, Iterator, Mapping

from prometheus_client import Metric
from prometheus_client.registry import Collector

from runtime.cycle.controller import Status
from runtime.cycle.protocol import Snapshot
from runtime.machine.declaration import Declaration, Signal


def metric_of(signal: Signal) -> tuple[str, dict[str, str]] | None:
    """Return a signal's metric name and its own labels. Free text has no metric."""
    if signal.value_type is str and not signal.choices:
        return None
    part, _, name = signal.name.rpartition(".")
    labels = {}
    if part:
        labels[signal.part] = part.removeprefix(f"{signal.part}_")
        name = f"{signal.part}_{name}"
    if unit := signal.unit:
        name = f"{name.removesuffix(unit.suffix)}_{unit.base_name}"
    if name.endswith("_count"):  # Prometheus keeps that ending for histograms
        name = name.removesuffix("_count") + "s"
    return f"mekik_{name}", labels


class SnapshotCollector(Collector):
    """A value that is not good is left out, rather than exported as its last one."""

    def __init__(
        self, declarations: Mapping[str, Declaration], current: Callable[[], Snapshot | None]
    ) -> None:
        self._declarations = declarations
        self._current = current

    def collect(self) -> Iterator[Metric]:
        families = _Families()
        snapshot = self._current()
        for machine, declaration in self._declarations.items():
            labels = {"machine": machine}
            text = "Whether the control process is running its cycle."
            families.add("mekik_control_up", text, labels, snapshot is not None)
            if snapshot:
                _add_machine(families, labels, declaration, snapshot.machines[machine])
                timing = snapshot.timing
                for name, text, value in (
                    ("cycles", "Control cycles run.", timing.cycles),
                    ("missed_cycles", "Ticks that passed without a cycle.", timing.missed),
                    ("cycle_lateness_seconds", "Lateness, summed over cycles.", timing.lateness_s),
                ):
                    families.add(f"mekik_{name}_total", text, labels, value)
        return iter(families.by_name.values())


class _Families:
    def __init__(self) -> None:
        self.by_name: dict[str, Metric] = {}

    def add(self, name: str, text: str, labels: dict[str, str], value: float) -> None:
        if name not in self.by_name:
            family = name.removesuffix("_total")
            self.by_name[name] = Metric(family, text, "gauge" if family == name else "counter")
        self.by_name[name].add_sample(name, labels, value)


def _add_machine(
    families: _Families, labels: dict[str, str], declaration: Declaration, status: Status
) -> None:
    for signal in declaration.signals:
        metric, value = metric_of(signal), status.signals[signal.name]
        if metric is None or value is None:
            continue
        name, own = metric
        if isinstance(value, str):
            for choice in signal.choices:
                chosen = {signal.name.rpartition(".")[2]: choice}
                families.add(name, signal.text, labels | own | chosen, value == choice)
        else:
            scale = signal.unit.to_base if signal.unit else 1
            families.add(name, signal.text, labels | own, value * scale)
    for alarm in declaration.alarms:
        active = alarm.name in status.alarms
        families.add(
            "mekik_alarm_active",
            "Whether an alarm is active.",
            labels | {"alarm": alarm.name},
            active,
        )
