"""The part of mekik that knows no particular machine and no outside client."""

from runtime.base.errors import Failed, Refused
from runtime.base.settings import SettingError, Settings
from runtime.base.state import Stateful

__all__ = ["Failed", "Refused", "SettingError", "Settings", "Stateful"]
