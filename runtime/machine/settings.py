"""What every machine's table in the plant file has."""

from collections.abc import Iterator

from pydantic import Field

from runtime.base.settings import Settings, walk
from runtime.devices.settings import DeviceSettings


class Nameplate(Settings):
    """What OPC UA tells of the machine. None of it matters to control."""

    manufacturer: str = Field("unknown", max_length=200, description="Who built the machine.")
    model: str = Field("", max_length=200, description="The machine's model. By default, its kind.")
    serial_number: str = Field(
        "", max_length=200, description="The machine's serial number. By default, its name."
    )
    location: str = Field("", max_length=200, description="Where the machine stands.")


class MachineSettings(Settings):
    """A kind adds its own keys, and a table for each of its devices."""

    kind: str = Field(description="The kind of machine.")
    bus: str = Field(description="The bus that the machine's devices are on.")
    hold_ms: int = Field(
        300, ge=100, le=1000, description="A held command stops this long after its last renewal."
    )
    commissioning: bool = Field(False, description="Run the machine at low speed and torque.")
    commissioning_speed_percent: float = Field(
        20, ge=10, le=50, description="The share of speed and acceleration while commissioning."
    )
    commissioning_torque_percent: float = Field(
        50, ge=10, le=100, description="The share of max_torque_nm while commissioning."
    )
    nameplate: Nameplate = Nameplate.model_validate({})

    def devices(self) -> Iterator[tuple[str, str, DeviceSettings]]:
        """Yield the key, the bus and the settings of each device."""
        for key, device, _ in walk(self):
            if isinstance(device, DeviceSettings):
                yield key, self.bus_of(device), device

    def warnings(self) -> list[str]:
        """Tell of what is allowed, but looks like a mistake."""
        return []

    def bus_of(self, device: DeviceSettings) -> str:
        return device.bus or self.bus


class PeopleCarrierSettings(MachineSettings):
    """For a machine that people ride on. Give `allow_remote` to `Mechanism.takes_remote`."""

    allow_remote: bool = Field(
        False, description="Take commands from the network, where nobody sees the platform."
    )
