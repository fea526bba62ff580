"""Having each switch worked by hand, to see which input answers. No drive is touched."""

from collections.abc import Sequence

from runtime.commissioning.findings import Findings
from runtime.commissioning.person import Person
from runtime.commissioning.session import Session, Site, Stopped
from runtime.machine.commissioning import EMERGENCY, Contact

_PATIENCE_S = 120.0
_BOUNCE_S = 0.04


def check_contacts(
    site: Site, contacts: Sequence[Contact], person: Person, findings: Findings
) -> None:
    """The emergency stop comes first. Nothing may move unless it has been seen to work."""
    session = Session(site)
    with session.running([]):
        for contact in sorted(contacts, key=lambda contact: contact.key != EMERGENCY):
            if session.interrupted:
                return
            _Test(session, contact, person).run(findings)


class _Test:
    def __init__(self, session: Session, contact: Contact, person: Person) -> None:
        assert session.hardware.emergency_chain
        self._session = session
        self._module = session.hardware.emergency_chain.module
        self._contact = contact
        self._person = person
        self._at_rest = 0

    def run(self, findings: Findings) -> None:
        contact, person = self._contact, self._person
        text = f"Operate {contact.key}, input {contact.channel}. {contact.text}"
        if (channel := self._try(text, findings)) not in (None, contact.channel):
            # An input that changed by itself must not end up in the plant file.
            again = self._try(f"That is another input. Operate {contact.key} once more.", findings)
            channel = again if again in (channel, contact.channel) else None
        if channel is not None:
            self._judge(channel, findings, was_high=bool(self._at_rest >> channel & 1))
            return
        person.tell(f"{contact.key} is left out.")
        findings.unchecked.append(contact.key)
        if contact.key == EMERGENCY:
            findings.note("no_answer", f"{contact.key}: no input answered, so nothing may move.")

    def _try(self, text: str, findings: Findings) -> int | None:
        """Return the input that answers."""
        contact, self._at_rest = self._contact, self._module.digital_inputs
        self._person.work(contact, text)
        if not (changed := self._await_change()):
            return None
        channels = [n for n in range(changed.bit_length()) if changed >> n & 1]
        # One switch may cut the supply of others, so its own need not be the only one to change.
        channel = contact.channel if contact.channel in channels else channels[0]
        level = "low" if self._at_rest >> channel & 1 else "high"
        self._person.let_go(contact, f"Input {channel} went {level}. Let go.")
        self._await_rest(changed, findings)
        return channel

    def _judge(self, channel: int, findings: Findings, *, was_high: bool) -> None:
        contact = self._contact
        if channel != contact.channel:
            remedy = "Rewire it, or change the key" if contact.settable else "Rewire it"
            findings.note(
                "wrong_input",
                f"{contact.key} is on input {channel}, not {contact.channel}. {remedy}.",
            )
            if contact.settable:
                findings.settings[contact.key] = channel
        if contact.closed and not was_high:
            findings.note(
                "inverted_input",
                f"{contact.key} is low at rest. Unless something presses it, use a contact that is "
                "normally closed, so that a broken wire shows.",
            )

    def _await_change(self) -> int:
        """Return the bits that have changed for longer than a contact bounces."""
        changed, steady_s, cycle_s = 0, 0.0, self._session.cycle_s
        for _ in range(round(_PATIENCE_S / cycle_s)):
            before, changed = changed, self._step() ^ self._at_rest
            steady_s = steady_s + cycle_s if changed == before else 0.0
            if changed and steady_s > _BOUNCE_S:
                return changed
            if self._session.interrupted or self._person.skips():
                break
        return 0

    def _await_rest(self, bits: int, findings: Findings) -> None:
        steady_s, cycle_s = 0.0, self._session.cycle_s
        for _ in range(round(_PATIENCE_S / cycle_s)):
            steady_s = 0.0 if (self._step() ^ self._at_rest) & bits else steady_s + cycle_s
            if steady_s > _BOUNCE_S or self._session.interrupted:
                return
            if self._person.skips():
                break
        findings.note("stuck_input", f"{self._contact.key} did not come back. Check the switch.")

    def _step(self) -> int:
        causes = self._session.step()
        causes.pop("emergency_stop", None)
        if causes:
            raise Stopped(next(iter(causes.values())))
        return self._module.digital_inputs
