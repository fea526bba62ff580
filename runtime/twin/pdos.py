"""The PDOs of a simulated device that is operational."""

from collections.abc import Callable
from functools import partial

from runtime.fieldbus import frames, pdo
from runtime.twin import mapping
from runtime.twin.bad_frames import Deliver
from runtime.twin.dictionary import Dictionary
from runtime.twin.wire import Handler

_TOO_SHORT = 0x8210


class Pdos:
    """They pass between the wire and the dictionary, as it maps them at this moment."""

    def __init__(
        self,
        dictionary: Dictionary,
        send: Deliver,
        sample: Callable[[], None],
        on_outputs: Callable[[], None],
        on_error: Callable[[int], None],
    ) -> None:
        tpdos = mapping.read_pdos(dictionary, pdo.TPDO_PARAMETERS)
        self.on_event = [tpdo for tpdo in tpdos if not tpdo.synchronous]
        self._tpdos = [tpdo for tpdo in tpdos if tpdo.synchronous]
        self._rpdos = mapping.read_pdos(dictionary, pdo.RPDO_PARAMETERS)
        self._values = dictionary.values
        self._send = send
        self._sample = sample
        self._on_outputs = on_outputs
        self._on_error = on_error

    def handlers(self) -> dict[int, Handler]:
        rpdos = {rpdo.cob_id: partial(self._on_rpdo, rpdo) for rpdo in self._rpdos}
        return rpdos | {frames.SYNC: self._on_sync}

    def send_changes(self) -> None:
        self._sample()
        for tpdo in self.on_event:
            if (data := tpdo.packing.pack(*tpdo.pick(self._values))) != tpdo.data:
                tpdo.data = data
                self._send(tpdo.cob_id, data)

    def _on_sync(self, data: bytes) -> None:
        self._sample()
        for tpdo in self._tpdos:
            self._send(tpdo.cob_id, tpdo.packing.pack(*tpdo.pick(self._values)))
        for rpdo in self._rpdos:
            if (waiting := rpdo.data) is not None:
                rpdo.data = None
                self._apply(rpdo, waiting)

    def _on_rpdo(self, rpdo: mapping.Mapped, data: bytes) -> None:
        if len(data) < rpdo.packing.size:
            self._on_error(_TOO_SHORT)
        elif rpdo.synchronous:
            rpdo.data = data  # it takes effect at the next SYNC
        else:
            self._apply(rpdo, data)

    def _apply(self, rpdo: mapping.Mapped, data: bytes) -> None:
        values, keys = self._values, rpdo.keys
        for place, value in enumerate(rpdo.packing.unpack_from(data)):
            values[keys[place]] = value
        self._on_outputs()
