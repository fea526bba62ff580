"""The part of mekik that knows no particular machine and no outside client."""

from runtime.errors import Failed, Refused
from runtime.settings import SettingError, Settings
from runtime.state import Stateful

__all__ = ["Failed", "Refused", "SettingError", "Settings", "Stateful"]
