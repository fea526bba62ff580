"""Users and roles: who may do what, judged by the twin's truth, and what is on record."""

import asyncio
import contextlib

import pytest
from asyncua import ua
from asyncua.ua import uaerrors as bad

from hmi.access.trust import Trust
from tests.support.cli import mekik
from tests.support.processes import PASSWORD, until
from tests.support.secured import (
    application,
    call,
    channel,
    do,
    make_ready,
    node,
    press_on,
    read,
    write,
)

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")


async def test_an_operator_does_move_it_and_that_is_on_record(runtime):
    async with runtime.client() as operator:
        await make_ready(operator)
        target = round(await read(operator, "worm1.position_deg")) + 1
        await do(operator, "worm1.move_to", target)  # a whole number will do for a Double
        with pytest.raises(bad.BadUserAccessDenied):
            await call(operator, "worm1.measure_backlash")
    assert runtime.twin()["worm1.position_deg"] == pytest.approx(target, abs=0.002)
    line = await runtime.audited(
        rf'operator at \S+\|worm1.move_to\|{{"position_deg":{target}}}\|done\|'
    )
    sender, thumbprint = line.partition("|")[0], application("scada").certificate.thumbprint
    await runtime.audited(rf"{sender}\|log in\|as operator, with {thumbprint}\|done\|")
    await runtime.audited(rf"{sender}\|worm1.measure_backlash\|\|refused\|.*role maintainer.*")
    await runtime.audited(rf"{sender}\|log out\|\|done\|")


@pytest.mark.parametrize(
    ("name", "password", "status"),
    [
        (None, None, bad.BadIdentityTokenRejected),
        ("admin", "anything at all", bad.BadUserAccessDenied),
        ("Admin", PASSWORD, bad.BadUserAccessDenied),
        ("maintainer", "", bad.BadUserAccessDenied),
    ],
)
async def test_anonymous_and_admin_move_nothing(runtime, at_rest, name, password, status):
    async with channel(runtime.client()) as client:
        await client.create_session()
        client._policy_ids.append(ua.UserTokenPolicy("anonymous", ua.UserTokenType.Anonymous))
        with pytest.raises(status):
            await client.activate_session(name, password)
        await press_on(client)
    await runtime.audited(rf"{name or 'anonymous'} at \S+\|log in\|\|refused\|.+")


async def test_a_viewer_reads_and_is_told_of_its_rights_but_moves_nothing(runtime, at_rest):
    async with runtime.client("viewer") as viewer:
        assert await read(viewer, "worm1.state") == "ready"
        await press_on(viewer)
        for client, may in ((viewer, False), (at_rest, True)):
            method, trigger = (node(client, f"worm1.{n}") for n in ("jog", "commands.jog.trigger"))
            assert (await method.read_attribute(ua.AttributeIds.UserExecutable)).Value.Value is may
            assert (ua.AccessLevel.CurrentWrite in await trigger.get_user_access_level()) is may


@pytest.mark.parametrize("password", ["not the right one", PASSWORD])
async def test_resuming_a_live_session_fails_and_moves_nothing(runtime, at_rest, password):
    token = at_rest.uaclient.protocol.authentication_token
    assert len(token.Identifier) == 32
    async with channel(runtime.client()) as client:
        client.uaclient.protocol.authentication_token = token
        client._server_nonce, client._policy_ids = at_rest._server_nonce, at_rest._policy_ids
        with pytest.raises(bad.BadSessionIdInvalid):
            await client.activate_session("operator", password)
        await press_on(client)


async def test_a_failed_change_of_user_or_a_second_session_gains_a_viewer_nothing(runtime, at_rest):
    async with runtime.client("viewer") as viewer:
        with pytest.raises(bad.BadUserAccessDenied):
            await viewer.activate_session("maintainer", "not the right one")
        await press_on(viewer)
        with pytest.raises(bad.BadTooManySessions):
            await viewer.create_session()


async def test_not_even_a_maintainer_changes_the_address_space_or_registers_a_server(runtime):
    async with runtime.client("maintainer") as client:
        for attempt in (
            lambda: client.nodes.objects.add_folder(2, "mine"),
            lambda: node(client, "worm1.state").delete(),
            lambda: client.uaclient.register_server(ua.RegisteredServer(ServerUri="urn:other")),
        ):
            with pytest.raises(bad.BadServiceUnsupported):
                await attempt()
        for name in ("worm1.state", "worm1.Identification.SerialNumber"):
            with pytest.raises(bad.BadNotWritable):
                await write(client, name, "mine")


async def test_guessing_is_slowed_even_from_many_connections_and_spares_others(runtime):
    async def guess(password):
        with contextlib.suppress(bad.BadUserAccessDenied):
            async with runtime.client("target", password, own="guesser"):
                return True
        return False

    Trust(runtime.folder / "access").accept(application("guesser").certificate)
    runtime.mekik("user", "add", "target", typed=PASSWORD)
    assert not any(await asyncio.gather(*(guess(f"guess number {n}") for n in range(8))))
    await runtime.audited(r"target at \S+\|log in\|\|refused\|too many wrong passwords.*")
    async with runtime.client("target") as client:
        assert await read(client, "worm1.simulated")
    await until(lambda: guess(PASSWORD))


@pytest.mark.parametrize("what", ["remove", "role", "password", "certificate"])
async def test_removing_or_changing_a_user_or_a_certificate_ends_its_sessions(
    runtime, at_rest, what
):
    leaver = application("leaver").certificate
    Trust(runtime.folder / "access").accept(leaver)
    runtime.mekik("user", "add", what, "--role", "operator", typed=PASSWORD)
    change = {
        "certificate": ("trust", "remove", leaver.thumbprint),
        "role": ("user", "role", what, "viewer"),
    }.get(what, ("user", what, what))
    async with runtime.client(what, own="leaver") as client:
        runtime.mekik(*change, typed="another long password")
        await runtime.audited(rf"{what} at \S+\|log out\|.*(removed|trusted).*")
        with pytest.raises((ConnectionError, ua.UaError)):
            await call(client, "worm1.move_to", 90.0)


async def test_a_damaged_users_file_ends_the_sessions_and_is_named_as_the_cause(runtime):
    file = runtime.folder / "access/users.json"
    whole = file.read_bytes()
    async with runtime.client("maintainer"):
        file.write_text("{")
        try:
            await runtime.audited(r"maintainer at \S+\|log out\|the user was removed.*")
            with pytest.raises(bad.BadUserAccessDenied):
                await runtime.client().connect()
        finally:
            file.write_bytes(whole)
    await runtime.audited(r"operator at .*users.json: is damaged.*")


async def test_status_and_call_say_how_to_get_in(runtime):
    def run(*arguments, typed=f"{PASSWORD}\n"):
        return asyncio.to_thread(mekik, *arguments, "--url", runtime.url, typed=typed)

    assert "Give --user" in (await run("status")).err
    untrusted = await run("status", "--user", "viewer")
    assert untrusted.status == 1
    runtime.mekik(*untrusted.err.partition("On the controller: mekik ")[2].split())
    assert "wrong name or password" in (await run("status", "--user", "viewer", typed="no")).err
    assert "worm1.state" in (await run("status", "--user", "viewer", "--json")).json["signals"]
    assert "takes a higher role" in (await run("call", "worm1.stop", "--user", "viewer")).out
    assert (await run("call", "worm1.stop", "--user", "operator")).out == "worm1.stop: done\n"
    with_password = runtime.url.replace("//", "//a:b@")
    (await asyncio.to_thread(mekik, "status", "--url", with_password)).assert_bad_input("--user")
