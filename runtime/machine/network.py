"""The plant file's keys for the network. The runtime only checks them and hands them on."""

import ipaddress
import re
from typing import Self

from pydantic import Field, model_validator

from runtime.base.settings import SettingError, Settings, show

_HOST_NAME = re.compile(r"(?=.{1,253}$)([A-Za-z0-9_-]{1,63}\.)*[A-Za-z0-9_-]{1,63}")

LOOPBACK = "127.0.0.1"

Address = ipaddress.IPv4Address | ipaddress.IPv6Address


class Listening(Settings):
    listen: str | None
    host_names: list[str] = Field(
        [], max_length=20, description="Further names and addresses for the server's certificate."
    )

    @model_validator(mode="after")
    def _addresses(self) -> Self:
        if self.listen is not None and address_of(self.listen) is None:
            remedy = 'Give an IP address of this computer, or "0.0.0.0" for all.'
            raise SettingError("listen", f"is {show(self.listen)}. {remedy}")
        for name in self.host_names:
            if address_of(name) is None and not is_host_name(name):
                remedy = "Give a host name in ASCII or an IP address, without a port."
                raise SettingError("host_names", f"has {show(name)}. {remedy}")
        return self


class OpcUaSettings(Listening):
    listen: str = Field(LOOPBACK, description='The address to listen on; "0.0.0.0" is all.')
    insecure_read_only: bool = Field(
        False, description="Let anonymous and unencrypted clients in. Then no client can command."
    )


class PanelSettings(Listening):
    listen: str | None = Field(
        None, description='Also serve the panel by HTTPS on this address; "0.0.0.0" is all.'
    )
    local_addresses: list[str] = Field(
        [], max_length=20, description="The addresses of the screens that count as local control."
    )

    @model_validator(mode="after")
    def _screens(self) -> Self:
        for text in self.local_addresses:
            if (address := address_of(text)) is None or address.is_unspecified:
                remedy = "Give the IP address of one screen."
                raise SettingError("local_addresses", f"has {show(text)}. {remedy}")
        return self

    def is_local(self, peer: str) -> bool:
        return address_of(peer) in map(address_of, self.local_addresses)


def address_of(text: str) -> Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None


def is_host_name(text: str) -> bool:
    return _HOST_NAME.fullmatch(text) is not None
