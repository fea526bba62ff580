"""Turns the latest snapshot into Prometheus metrics."""

from collections.abc import Callable, Iterator, Mapping

from prometheus_client import Metric
from prometheus_client.registry import Collector

from runtime.cycle.controller import Status
from runtime.cycle.protocol import Snapshot
from runtime.machine.declaration import Declaration, Signal, Value
from runtime.machine.plant import Plant
from runtime.records.historian import Historian
from runtime.records.remaining_life import SIGNALS, WEAR


def metric_of(signal: Signal, group: str = "") -> tuple[str, dict[str, str]] | None:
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
    return "_".join(filter(None, ("mekik", group, name))), labels


class SnapshotCollector(Collector):
    """A value that is not good is left out, rather than exported as its last one."""

    def __init__(
        self, plant: Plant, current: Callable[[], Snapshot | None], historian: Historian
    ) -> None:
        self._declarations = plant.declarations()
        self._buses = {
            machine: sorted({bus for _, bus, _ in settings.devices()})
            for machine, settings in plant.machines.items()
        }
        self._current = current
        self._historian = historian

    def collect(self) -> Iterator[Metric]:
        families = _Families()
        snapshot = self._current()
        for machine, declaration in self._declarations.items():
            labels = {"machine": machine}
            text = "Whether the control process is running its cycle."
            families.add("mekik_control_up", text, labels, snapshot is not None)
            text = "Whether its devices are a twin's, and its wear history simulated."
            families.add("mekik_simulated", text, labels, self._historian.simulated)
            if snapshot:
                status = snapshot.machines[machine]
                _add_machine(families, labels, declaration, status)
                wear = self._historian.wear(machine, status.signals, status.not_available)
                _add_wear(families, labels, declaration, wear)
                _add_health(families, labels, snapshot, self._buses[machine])
        return iter(families.by_name.values())


class _Families:
    def __init__(self) -> None:
        self.by_name: dict[str, Metric] = {}

    def add(self, name: str, text: str, labels: dict[str, str], value: float) -> None:
        if name not in self.by_name:
            family = name.removesuffix("_total")
            self.by_name[name] = Metric(family, text, "gauge" if family == name else "counter")
        self.by_name[name].add_sample(name, labels, value)

    def add_signal(
        self, signal: Signal, labels: dict[str, str], value: Value, group: str = ""
    ) -> None:
        if value is None or (metric := metric_of(signal, group)) is None:
            return
        name, own = metric
        if isinstance(value, str):
            for choice in signal.choices:
                chosen = {signal.name.rpartition(".")[2]: choice}
                self.add(name, signal.text, labels | own | chosen, value == choice)
        else:
            scale = signal.unit.to_base if signal.unit else 1
            self.add(name, signal.text, labels | own, value * scale)


def _add_machine(
    families: _Families, labels: dict[str, str], declaration: Declaration, status: Status
) -> None:
    for signal in declaration.signals:
        families.add_signal(signal, labels, status.signals[signal.name])
    for alarm in declaration.alarms:
        active = alarm.name in status.alarms
        families.add(
            "mekik_alarm_active",
            "Whether an alarm is active.",
            labels | {"alarm": alarm.name},
            active,
        )


def _add_wear(
    families: _Families,
    labels: dict[str, str],
    declaration: Declaration,
    values: Mapping[str, Value],
) -> None:
    for part in (indicator.signal for indicator in declaration.wear):
        for signal in SIGNALS:
            value = values[f"{WEAR}.{part}.{signal.name}"]
            families.add_signal(signal, labels | {"part": part}, value, WEAR)


def _add_health(
    families: _Families, labels: dict[str, str], snapshot: Snapshot, buses: list[str]
) -> None:
    timing = snapshot.timing
    for name, text, value in (
        ("cycles", "Control cycles run.", timing.cycles),
        ("missed_cycles", "Ticks that passed without a cycle.", timing.missed),
        ("cycle_lateness_seconds", "Lateness, summed over cycles.", timing.lateness_s),
    ):
        families.add(f"mekik_{name}_total", text, labels, value)
    for bus in buses:
        health = snapshot.buses[bus]
        for name, text, value in (
            ("load_ratio", "At worst, by its cyclic traffic.", health.load),
            ("error_frames_total", "Error frames that the interface gave.", health.error_frames),
            ("nodes", "Devices that the plant file has on it.", len(health.nodes)),
            (
                "nodes_online",
                "Those that are set up and answer.",
                sum(n.online for n in health.nodes),
            ),
        ):
            families.add(f"mekik_bus_{name}", text, labels | {"bus": bus}, value)
