"""Who gets a session, and with which role."""

from dataclasses import dataclass
from typing import Literal

from asyncua import ua

from hmi.access.authentication import Authenticator
from hmi.access.certificates import Certificate
from hmi.access.roles import ANONYMOUS, Caller
from hmi.access.users import User
from hmi.asyncua_adapter import CODES, Bad, Channel
from runtime.base.errors import Refused
from runtime.records.audit import Act, plain
from runtime.records.historian import Historian

Policy = Literal["secure", "read_only", "open"]
"""The plant file chooses between the first two. Only the demo is open."""

_POLICIES = ua.SecurityPolicyType
ENCRYPTED = [
    _POLICIES.Basic256Sha256_SignAndEncrypt,
    _POLICIES.Aes128Sha256RsaOaep_SignAndEncrypt,
    _POLICIES.Aes256Sha256RsaPss_SignAndEncrypt,
]
OFFERS: dict[Policy, tuple[list[ua.SecurityPolicyType], list[type]]] = {
    "secure": (ENCRYPTED, [ua.UserNameIdentityToken]),
    "read_only": (
        [*ENCRYPTED, _POLICIES.NoSecurity],
        [ua.UserNameIdentityToken, ua.AnonymousIdentityToken],
    ),
    "open": ([_POLICIES.NoSecurity], [ua.AnonymousIdentityToken]),
}


@dataclass(frozen=True)
class Grant:
    caller: Caller
    user: User | None = None
    certificate: Certificate | None = None


class AccessControl:
    def __init__(self, policy: Policy, authenticator: Authenticator, historian: Historian) -> None:
        self._policy = policy
        self._authenticator = authenticator
        self._historian = historian

    async def receive(self, channel: Channel) -> None:
        """Raise `Bad` if this channel can have no session, whoever the user is."""
        if self._policy == "secure":
            try:
                await self._trusted(channel)
            except Bad as bad:
                self.refuse(f"somebody at {channel.address}", bad)
                raise

    async def log_in(self, channel: Channel, credentials: tuple[str, str] | None) -> Grant:
        """`credentials` are a name and a password."""
        try:
            grant = await self._grant(channel, credentials)
        except Bad as bad:
            self.refuse(
                f"{plain(credentials[0])[:64] if credentials else ANONYMOUS} at {channel.address}",
                bad,
            )
            raise
        return grant

    def refuse(self, sender: str, bad: Bad) -> None:
        self._historian.audit(Act(sender, "log in", refusal=bad.reason))

    def note_entry(self, grant: Grant) -> None:
        certificate = f", with {grant.certificate.thumbprint}" if grant.certificate else ""
        self._historian.audit(
            Act(str(grant.caller), "log in", f"as {grant.caller.role}{certificate}")
        )

    def note_exit(self, grant: Grant, reason: str) -> None:
        self._historian.audit(Act(str(grant.caller), "log out", reason))

    def withdrawn(self, grant: Grant) -> str:
        """Tell why a session may not go on, as of the authenticator's last reload."""
        if grant.user and self._authenticator.users.get(grant.caller.name) != grant.user:
            return "the user was removed or changed"
        if grant.certificate and grant.certificate not in self._authenticator.trusted:
            return "its certificate is no longer trusted"
        return ""

    async def _grant(self, channel: Channel, credentials: tuple[str, str] | None) -> Grant:
        if credentials is None and self._policy != "secure":
            role: Literal["maintainer", "viewer"] = (
                "maintainer" if self._policy == "open" else "viewer"
            )
            return Grant(Caller(ANONYMOUS, role, channel.address))
        if credentials is None or self._policy == "open":
            raise Bad(CODES.BadIdentityTokenRejected, "this sort of log-in is not offered")
        certificate, (name, password) = await self._trusted(channel), credentials
        try:
            user = await self._authenticator.log_in(name, password, certificate.thumbprint)
        except Refused as refusal:
            raise Bad(CODES.BadUserAccessDenied, str(refusal)) from None
        caller = Caller(name, user.role if self._policy == "secure" else "viewer", channel.address)
        return Grant(caller, user, certificate)

    async def _trusted(self, channel: Channel) -> Certificate:
        if not channel.certificate:
            raise Bad(CODES.BadSecurityChecksFailed, "the channel is not encrypted")
        try:
            certificate = Certificate.from_der(channel.certificate)
        except ValueError:
            raise Bad(CODES.BadCertificateInvalid, "its certificate is malformed") from None
        its = f"the certificate {certificate.thumbprint}"
        await self._authenticator.reload()
        if certificate not in self._authenticator.trusted:
            await self._authenticator.reject(certificate)
            raise Bad(CODES.BadCertificateUntrusted, f"{its} is not trusted")
        if certificate.defect:
            raise Bad(CODES.BadCertificateInvalid, f"{its} {certificate.defect}")
        if certificate.validity_error:
            raise Bad(CODES.BadCertificateTimeInvalid, f"{its} {certificate.validity_error}")
        if certificate.uri != channel.application_uri:
            wrong = f"{its} is for {certificate.uri}, not {channel.application_uri}"
            raise Bad(CODES.BadCertificateUriInvalid, wrong)
        return certificate
