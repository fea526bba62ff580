"""The plant file's keys for the network. The runtime only checks them and hands them on."""

import ipaddress
import re
from typing import Self

from pydantic import Field, model_validator

from runtime.settings import SettingError, Settings, show

_HOST_NAME = re.compile(r"(?=.{1,253}$)([A-Za-z0-9_-]{1,63}\.)*[A-Za-z0-9_-]{1,63}")

Address = ipaddress.IPv4Address | ipaddress.IPv6Address


class OpcUaSettings(Settings):
    listen: str = Field("127.0.0.1", description='The address to listen on; "0.0.0.0" is all.')
    host_names: list[str] = Field(
        [], max_length=20, description="Further names and addresses for its certificate."
    )
    insecure_read_only: bool = Field(
        False, description="Let anonymous and unencrypted clients in. Then nobody can command."
    )

    @model_validator(mode="after")
    def _addresses(self) -> Self:
        if address_of(self.listen) is None:
            remedy = 'Give an IP address of this computer, or "0.0.0.0" for all.'
            raise SettingError("listen", f"is {show(self.listen)}. {remedy}")
        for name in self.host_names:
            if address_of(name) is None and not is_host_name(name):
                remedy = "Give a host name in ASCII or an IP address, without a port."
                raise SettingError("host_names", f"has {show(name)}. {remedy}")
        return self


def address_of(text: str) -> Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None


def is_host_name(text: str) -> bool:
    return _HOST_NAME.fullmatch(text) is not None
