"""What can be wrong with the devices of any twin: their frames, sensors, inputs and outputs."""

import random
from collections.abc import Iterable, Mapping
from typing import Annotated

from pydantic import Field

from runtime.base.errors import suggest
from runtime.base.settings import SettingError, Settings
from runtime.devices.settings import EncoderSettings
from runtime.machine.settings import MachineSettings
from runtime.twin.bad_frames import BadFrames
from runtime.twin.bad_sensor import BadSensor, Distortion
from runtime.twin.device import Device
from runtime.twin.encoder import SimulatedEncoder
from runtime.twin.habits import Habits, merge
from runtime.twin.io_module import SimulatedIo

Channels = list[Annotated[int, Field(ge=0, lt=32)]]


class DefectSettings(Settings):
    bad_frames: list[BadFrames] = Field([], max_length=20)
    bad_sensors: list[BadSensor] = Field([], max_length=20)
    habits: list[Habits] = Field([], max_length=20)
    kernel_queue: bool = Field(
        False, description="Frames wait while the cable is out, and are sent when it is back."
    )
    adapter_echoes: bool = Field(
        True, description="With kernel_queue, a frame that has left is echoed, as by SocketCAN."
    )
    wire_bitrate: int | None = Field(
        None, ge=10_000, le=1_000_000, description="If given, frames take their time on the wire."
    )
    inverted_inputs: Channels = Field(
        [],
        description="These digital inputs read inverted, as with a wrong contact or a hand on it.",
    )
    frozen_inputs: Channels = Field([], description="These digital inputs keep their last state.")
    stuck_on_outputs: Channels = Field([], description="These digital outputs are always on.")
    stuck_off_outputs: Channels = Field([], description="These digital outputs are always off.")
    reboot_device: str | None = Field(
        None, description="Set it to a device's key to restart that device."
    )

    def check_keys(self, machine: MachineSettings) -> None:
        devices = {key: device for key, _, device in machine.devices()}
        encoders = [key for key in devices if isinstance(devices[key], EncoderSettings)]
        _require(self.reboot_device, devices, "reboot_device")
        for number, frames in enumerate(self.bad_frames, 1):
            _require(frames.device, devices, f"bad_frames[{number}].device")
        for number, habits in enumerate(self.habits, 1):
            _require(habits.device, devices, f"habits[{number}].device")
        for number, sensor in enumerate(self.bad_sensors, 1):
            _require(sensor.encoder, encoders, f"bad_sensors[{number}].encoder")


class Defects:
    def __init__(self, devices: Mapping[str, Device], io: SimulatedIo, rng: random.Random) -> None:
        self._devices = devices
        self._io = io
        self._rng = rng
        self._distortions: dict[BadSensor, Distortion] = {}
        self._wiring: tuple[bool, bool, int | None] = False, True, None

    def apply(self, settings: DefectSettings, just_set: set[str]) -> None:
        """A defect that is in the settings before and after goes on as it was."""
        io, before = self._io, self._distortions
        self._distortions = found = {
            s: before.get(s) or Distortion(s) for s in settings.bad_sensors
        }
        io.distortions = [
            (s.analogue_input, found[s]) for s in found if s.analogue_input is not None
        ]
        io.inverted = _bits(settings.inverted_inputs)
        io.stuck_on = _bits(settings.stuck_on_outputs)
        io.stuck_off = _bits(settings.stuck_off_outputs)
        io.freeze(_bits(settings.frozen_inputs))
        refused = [
            frames.share_percent for frames in settings.bad_frames if frames.fault == "queue_full"
        ]
        wiring = settings.kernel_queue, settings.adapter_echoes, settings.wire_bitrate
        for wire in {device.wire for device in self._devices.values()}:
            wire.refuse(self._rng, refused)
            if wiring != self._wiring:  # machines share a wire, so only a change counts
                wire.keeps_frames, wire.echoes = wiring[0], wiring[0] and wiring[1]
                wire.set_bitrate(wiring[2])
        self._wiring = wiring
        for key, device in self._devices.items():
            faults = [frames for frames in settings.bad_frames if frames.device in (None, key)]
            device.take_up(merge([one for one in settings.habits if one.device in (None, key)]))
            device.garble(faults, self._rng)
            if isinstance(device, SimulatedEncoder):
                device.distortions = [found[s] for s in found if s.encoder == key]
            if "reboot_device" in just_set and settings.reboot_device == key:
                device.reboot()

    def advance(self, dt_s: float) -> None:
        for distortion in self._distortions.values():
            distortion.age_s += dt_s


def _bits(channels: list[int]) -> int:
    return sum(1 << channel for channel in set(channels))


def _require(key: str | None, known: Iterable[str], where: str) -> None:
    if key is not None and key not in known:
        raise SettingError(where, f'is "{key}", which it does not have. {suggest(key, known)}')
