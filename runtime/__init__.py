"""The part of mekik that knows no particular machine and no outside client."""

from runtime.base.causes import PendingCauses
from runtime.base.clamp import clamp
from runtime.base.columns import Columns
from runtime.base.errors import Failed, InputError, Interrupted, Refused, suggest
from runtime.base.settings import Attachment, SettingError, Settings, inherited
from runtime.base.state import Record, Stateful
from runtime.base.statechart import Statechart, Transitions

__all__ = [
    "Attachment",
    "Columns",
    "Failed",
    "InputError",
    "Interrupted",
    "PendingCauses",
    "Record",
    "Refused",
    "SettingError",
    "Settings",
    "Statechart",
    "Stateful",
    "Transitions",
    "clamp",
    "inherited",
    "suggest",
]
