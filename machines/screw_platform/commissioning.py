"""What the commissioning tools may do with the screw platform."""

from collections.abc import Iterator
from dataclasses import replace

from machines.screw_platform.config import PlatformSettings
from machines.screw_platform.control import ScrewPlatform
from runtime.devices import Pin
from runtime.machine import Commissioning, Contact, Trial, named_contacts

_STROKE_M = 0.02
_SPEEDS = ("speed_m_s", "battery_speed_m_s", "acceleration_m_s2")
_AT_A_LANDING = (
    ("platform button", "High: it is pressed."),
    ("call button", "High: it is pressed."),
    ("door contact", "High: the door is closed."),
    ("lock contact", "High: the door is locked."),
)


def _contacts(settings: PlatformSettings) -> Iterator[Contact]:
    for contact in named_contacts(settings):
        yield replace(contact, closed=True) if contact.key == "io.edge_input" else contact
    for landing in range(len(settings.landings_m)):
        for number, (name, text) in enumerate(_AT_A_LANDING):
            channel, closed = settings.io.landing_input(landing, number), "contact" in name
            yield Contact(f"landing {landing}'s {name}", channel, text, closed, settable=False)


def _trials(platform: ScrewPlatform) -> list[Trial]:
    closed = (contact for contact in _contacts(platform.settings) if contact.closed)
    return [
        Trial(
            "",
            platform.axis,
            _STROKE_M,
            "upwards",
            "height_m",
            "drive.belt_ratio",
            inertia_keys=["drive.inertia_kg_m2"],
            friction_keys=["screw.friction"],
            interlocks={
                f"{contact.key} is open": Pin(platform.io, contact.channel)
                for contact in closed
                if "limit" not in contact.key
            },
        )
    ]


COMMISSIONING = Commissioning(lambda _: _SPEEDS, _trials, _contacts)
