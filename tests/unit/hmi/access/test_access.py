"""Users, trust and certificates on the disk, and the commands that change them."""

import asyncio
import os
import stat
import threading
import unicodedata
from datetime import timedelta
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.serialization import Encoding

from hmi.access import client, identity, trust, users
from hmi.access.authentication import Authenticator
from hmi.access.throttle import Throttle
from hmi.service import process
from runtime.base.errors import InputError, Refused
from runtime.records import audit, database
from tests.support.cli import mekik
from tests.support.paths import DATA
from tests.support.processes import PASSWORD, until
from tests.support.rig import example_plant
from tests.support.secured import application, worm_plant

RELEASED = DATA / "format1.users.json"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The access folder of the only data folder in the current one."""
    monkeypatch.chdir(tmp_path)
    (made := tmp_path / "plant-data/access").mkdir(parents=True)
    return made


def test_a_user_is_added_changed_and_removed_and_only_a_hash_is_kept(folder):
    assert mekik("user", "add", "anna", "--role", "operator", typed=f"{PASSWORD}\r\n").status == 0
    assert PASSWORD not in (folder / "users.json").read_text()
    assert stat.S_IMODE((folder / "users.json").stat().st_mode) == 0o600
    assert users.is_password_of(users.read_users(folder)["anna"], PASSWORD)
    mekik("user", "role", "anna", "maintainer")
    mekik("user", "password", "anna", typed="a different one")
    assert mekik("user", "--json").json == {"users": [{"name": "anna", "role": "maintainer"}]}
    assert not users.is_password_of(users.read_users(folder)["anna"], PASSWORD)
    mekik("user", "remove", "anna")
    assert "has no users" in mekik("user", "list").out


@pytest.mark.parametrize(
    ("arguments", "typed", "message"),
    [
        (("add", "anna"), PASSWORD, "exists already"),
        (("add", "ben"), "short", "has 5 characters"),
        (("add", "ben"), "\udcff" * 12, "not UTF-8"),
        (("add", "ben", "--role", "admin"), PASSWORD, "viewer, operator, maintainer"),
        (("add", "b n"), PASSWORD, "not a usable name"),
        (("add", "Anonymous"), PASSWORD, "not a usable name"),
        (("remove", "ana"), "", "Did you mean anna?"),
        (("role", "anna", "operater"), "", "Did you mean operator?"),
        (("list", "--data-dir", "nowhere"), "", "is not a data folder"),
    ],
)
def test_a_wrong_user_command_changes_nothing(folder, arguments, typed, message):
    (folder / "users.json").write_text(RELEASED.read_text().replace("gülşen", "anna"))
    before = (folder / "users.json").read_bytes()
    mekik("user", *arguments, typed=typed).assert_bad_input(message)
    assert (folder / "users.json").read_bytes() == before


def test_a_folder_that_holds_other_things_is_not_made_a_data_folder(folder):
    mekik("user", "add", "anna", "--data-dir", ".", typed=PASSWORD).assert_bad_input("not a data")
    assert "new data folder" in mekik("user", "add", "anna", "--data-dir", "n", typed=PASSWORD).out


async def test_the_event_loop_runs_on_while_a_password_is_checked(folder, monkeypatch):
    def is_password_of(*_):
        asked.set()
        return not answered.wait(60)

    monkeypatch.setattr("hmi.access.authentication.is_password_of", is_password_of)
    asked, answered = threading.Event(), threading.Event()
    attempt = asyncio.create_task(Authenticator(folder).log_in("anna", PASSWORD, "here"))
    await until(asked.is_set)
    assert not attempt.done()
    answered.set()
    with pytest.raises(Refused):
        await attempt


def test_between_two_data_folders_it_does_not_guess(folder):
    mekik("user", "--data-dir", "plant-twin-data", "add", "anna", typed=PASSWORD)
    assert list(users.read_users(Path("plant-twin-data/access"))) == ["anna"]
    mekik("user").assert_bad_input("plant-data, plant-twin-data", "--data-dir")


async def test_users_of_format_1_can_log_in_however_their_keyboard_spells_it(folder):
    (folder / "users.json").write_bytes(RELEASED.read_bytes())
    await (authenticator := Authenticator(folder)).reload()
    for form in ("NFC", "NFD"):
        typed = unicodedata.normalize(form, "şifre of the first release")
        assert (await authenticator.log_in("gülşen", typed, "here")).role == "maintainer"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is damaged"),
        ("[]", "Give a table"),
        ('{"format": 2}', "format is 2"),
        (RELEASED.read_text().replace("maintainer", "root"), "role"),
    ],
)
async def test_a_bad_users_file_lets_nobody_in_and_is_left_as_it_is(folder, content, message):
    (folder / "users.json").write_bytes(RELEASED.read_bytes())
    await (authenticator := Authenticator(folder)).reload()
    (folder / "users.json").write_text(content)
    await authenticator.reload()
    with pytest.raises(Refused):
        await authenticator.log_in("gülşen", "şifre of the first release", "here")
    mekik("user", "add", "anna", typed=PASSWORD).assert_bad_input("users.json", message)
    assert (folder / "users.json").read_text() == content


def test_an_hour_of_guessing_gets_few_tries_and_locks_nobody_else_out():
    for name_of, source_of in (
        (lambda _: "scada", str),
        (str, lambda _: "plc"),
        (lambda _: "x",) * 2,
    ):
        throttle, tries = Throttle(), 0
        throttle.succeed("scada", "plc")
        for tick in range(7200):
            guess = name_of(tick), source_of(tick)
            if not throttle.wait_s(*guess, tick / 2):
                throttle.fail(*guess, tick / 2)
                tries += 1
        assert 60 < tries <= 75
        assert throttle.wait_s("scada", "plc", 3600) == 0


@pytest.mark.parametrize("form", ["der", "pem", "chain", "windows"])
def test_a_certificate_file_can_be_trusted_and_removed(folder, form):
    certificate = application("scada").certificate
    pem = certificate.parsed.public_bytes(Encoding.PEM)
    windows = pem.decode().replace("\n", "\r\n").encode("utf-16")
    chain = certificate.der + application("issuer").certificate.der
    Path("c").write_bytes(
        {"der": certificate.der, "pem": pem, "chain": chain, "windows": windows}[form]
    )
    assert mekik("trust", "accept", "c").status == 0
    assert [row["thumbprint"] for row in mekik("trust", "--json").json["trusted"]] == [
        certificate.thumbprint
    ]
    assert certificate.thumbprint in mekik("trust").out
    mekik("trust", "remove", bytes.fromhex(certificate.thumbprint).hex(":").upper())
    assert mekik("trust", "list", "--json").json["trusted"] == []


def test_what_cannot_be_trusted_is_refused(folder, monkeypatch):
    monkeypatch.setattr(identity, "_LIFE", timedelta(hours=-1))
    Path("old.der").write_bytes(identity.make("old", []).certificate.der)
    Path("key.pem").write_bytes(application("other").key_pem)
    for given, message in (
        ("old.der", "expired"),
        ("key.pem", "is no certificate"),
        ("abc", "8 or more digits"),
        ("0123456789", "No rejected certificate"),
    ):
        mekik("trust", "accept", given).assert_bad_input(message)
    assert mekik("trust", "--json").json["trusted"] == []


def test_only_the_latest_rejected_certificates_are_kept(folder, monkeypatch):
    monkeypatch.setattr(trust, "MOST_REJECTED", 2)
    store, some = trust.Trust(folder), [application(n).certificate for n in ("a", "b", "scada")]
    for number, certificate in enumerate(some):
        assert (store.reject(certificate), store.reject(certificate)) == (True, False)
        os.utime(folder / f"rejected/{certificate.thumbprint}.der", (number, number))
    assert list(store.rejected.contents().values()) == some[1:]


def test_the_servers_certificate_is_made_once_and_never_replaced_unasked(folder):
    first, notes = process.prepare_access(example_plant(), folder)
    assert "mekik user add NAME" in notes[0]
    renamed = example_plant({"opcua.host_names": ["lift-9"]})
    again, notes = process.prepare_access(renamed, folder)
    assert (again.certificate, "does not name lift-9" in notes[1]) == (first.certificate, True)
    (folder / "own/key.pem").write_bytes(application("other").key_pem)
    with pytest.raises(InputError, match="is not the key of"):
        process.prepare_access(renamed, folder)
    assert (folder / "own/certificate.der").read_bytes() == first.certificate.der


def test_the_command_line_notices_another_server_at_a_known_address():
    first, second = (application(name).certificate for name in ("a", "b"))
    for host, certificate in (
        ("lift-3", first),
        ("lift-3", first),
        ("::1", first),
        ("::1", second),
    ):
        client.pin_certificate(host, 4840, certificate)
    with pytest.raises(InputError, match=second.thumbprint):
        client.pin_certificate("Lift-3", 4840, second)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('listen = "everywhere"', "Give an IP address"),
        ('host_names = ["lift:4840"]', "without a port"),
        ("insecure = true", "insecure_read_only"),
    ],
)
def test_wrong_opcua_keys_are_explained(tmp_path, line, message):
    (tmp_path / "plant.toml").write_text(worm_plant(f"[opcua]\n{line}\n"))
    mekik("check", tmp_path / "plant.toml").assert_bad_input("opcua.", message)


def test_a_flood_of_refusals_pushes_out_no_log_in_and_forges_no_line(monkeypatch):
    monkeypatch.setattr(audit, "_KEPT_ROWS", 5)
    connection = database.connect(None)
    audit.note_act(connection, audit.Act("anna", "log in"), 0)
    for number in range(20):
        audit.note_act(connection, audit.Act("x\nanna", "log in", refusal="no such user"), number)
    found = connection.execute("SELECT sender, result FROM audit").fetchall()
    connection.close()
    assert found == [("anna", "done"), *[("x?anna", "refused")] * 5]
