"""The roles, and somebody who has logged in."""

from dataclasses import dataclass
from typing import Literal, get_args

Role = Literal["viewer", "operator", "maintainer"]
ROLES: tuple[Role, ...] = get_args(Role)
"""Each may do all that those before it may."""

ANONYMOUS = "anonymous"


@dataclass(frozen=True)
class Caller:
    name: str
    role: Role
    address: str
    """With its port, so that no two connections have the same."""
    late_s: float = 0.0
    """How long their present request was held up on its way."""
    local: bool = False
    """They are at the machine's own screen."""

    def __str__(self) -> str:
        return f"{self.name} at {self.address}"

    def may(self, needed: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(needed)

    def lack(self, needed: Role) -> str:
        """Tell why they may not, if so."""
        if self.may(needed):
            return ""
        return f"it takes the role {needed}, and {self.name} is here as {self.role}"
