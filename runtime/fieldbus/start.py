"""When SYNC begins, and when a started device counts as online.

SYNC waits until the devices that are on their way have been started, so that each one's lag can be
counted from the first. It then never pauses, since some devices take that for an error.
"""

from collections.abc import Sequence
from typing import Any

from runtime.base.state import Stateful
from runtime.fieldbus.lag import MOST_CYCLES
from runtime.fieldbus.node import Node

_SETTLE_S = 0.02


class Start(Stateful, version=1):
    syncing: bool = False
    _together: bool = False
    _settled_s: float = 0.0

    def __init__(self, cycle_s: float) -> None:
        self._cycle_s = cycle_s

    def advance(self, nodes: Sequence[Node[Any]]) -> None:
        """Call it in each cycle in which a device is not online."""
        started = [node for node in nodes if node.started]
        if not self.syncing:
            self._await_all(nodes, started)
        elif not any(node.mapped for node in nodes):
            self.syncing = False
        elif not self._together:
            for node in started:
                if node.heard:
                    _admit(node)
        elif all(node.heard for node in started):
            self._together = False
            self.syncing = all(node.lag.trusted for node in started)
            for node in started:
                (_admit if self.syncing else Node.restart)(node)

    def _await_all(self, nodes: Sequence[Node[Any]], started: list[Node[Any]]) -> None:
        settling = started and not any(node.on_its_way for node in nodes)
        self._settled_s = self._settled_s + self._cycle_s if settling else 0.0
        if self._settled_s > _SETTLE_S:
            self.syncing, self._together, self._settled_s = True, True, 0.0
            for node in started:
                node.lag.begin(before_sync=True)


def _admit(node: Node[Any]) -> None:
    lag, cycle_ms = node.lag, 1000 * node.cycle_s
    if not lag.trusted:
        node.refuse(
            f"seems to answer SYNC {lag.in_all * cycle_ms:g} ms late, which can be measured only "
            "when all devices of its bus start together. Restart mekik"
        )
    elif lag.in_all > MOST_CYCLES:
        node.refuse(
            f"answers SYNC {lag.in_all * cycle_ms:g} ms late, but only {MOST_CYCLES} cycles "
            f"({MOST_CYCLES * cycle_ms:g} ms) can be allowed for. Lengthen cycle_ms"
        )
    elif lag.cycles and not lag.shows and lag.stated is None and node.measures_motion:
        node.refuse(
            f"owes {lag.cycles} of its answers to SYNC. It is either {lag.cycles * cycle_ms:g} ms "
            f"late, or passes over the first SYNC. Set feedback_delay_cycles to {lag.cycles} or 0"
        )
    else:
        node.admit()
