"""A spoilt file of users, certificate or key loads or is refused by name, and is left as it was."""

import json

import pytest
from cryptography.hazmat.primitives.serialization import Encoding
from hypothesis import strategies as st

from hmi.access import identity, users
from hmi.access.certificates import read_certificate
from hmi.access.trust import CertificateFolder
from tests.support.paths import DATA
from tests.support.properties import (
    ODD,
    efforts,
    for_all,
    refusal_of,
    spoilt_bytes,
    spoilt_text,
    spoilt_tree,
)


def log_in(path):
    for name, user in users.read_users(path.parent).items():
        name.encode()
        assert not users.is_password_of(user, "not the password")


@efforts
def test_a_spoilt_users_file_lets_nobody_in_or_is_refused(effort, tmp_path):
    good = (DATA / "format1.users.json").read_text().replace("m=19456", "m=8")  # for speed
    trees = spoilt_tree(json.loads(good), (*ODD, None, "\ud800")).map(json.dumps)

    @for_all(16 * effort, trees | spoilt_text(good))
    def _(content):
        refusal_of(log_in, tmp_path / users.FILE_NAME, content)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("m=19456", "m=1945600", "has m=1945600, above"),
        ("t=2", "t=2000", "has t=2000, above"),
        ("gülşen", "\\ud800", "is damaged"),
        ("{", " " * 10**7 + "{", "larger than 10 MB"),
    ],
    ids=["memory", "time", "name", "size"],
)
def test_a_users_file_that_would_hold_up_or_break_a_log_in_is_refused(tmp_path, old, new, message):
    content = (DATA / "format1.users.json").read_text().replace(old, new, 1)
    assert message in refusal_of(log_in, tmp_path / users.FILE_NAME, content)


@efforts
def test_users_read_back_equal(effort, tmp_path):
    (good,) = json.loads((DATA / "format1.users.json").read_text())["users"].values()
    names = st.text("aZ9_.@-ğİı名", min_size=1, max_size=64)

    @for_all(3 * effort, st.lists(names, max_size=3))
    def _(names):
        with users.editing_users(tmp_path) as written:
            written.clear()
            written.update(dict.fromkeys(names, users.User(**good)))
        assert users.read_users(tmp_path) == written


@pytest.fixture(scope="module")
def own():
    return identity.make("test", ["localhost", "127.0.0.1"])


def judge_certificate(path):
    found = read_certificate(path)
    assert isinstance(found.defect + found.validity_error + found.thumbprint, str)
    (shelf := CertificateFolder(path.parent / "shelf")).add(found)
    assert list(shelf.contents().values()) == [found]
    shelf.remove(found)


@efforts
@pytest.mark.filterwarnings("ignore:Parsed a serial number")  # a negative one still loads
@pytest.mark.parametrize("encoding", [Encoding.DER, Encoding.PEM], ids=["der", "pem"])
def test_a_spoilt_certificate_reads_back_equal_or_is_refused(effort, tmp_path, own, encoding):
    good = own.certificate.parsed.public_bytes(encoding)
    assert not refusal_of(judge_certificate, tmp_path / "c", good)

    @for_all(10 * effort, spoilt_bytes(good))
    def _(content):
        refusal_of(judge_certificate, tmp_path / "c", content)


@efforts
def test_a_spoilt_key_is_the_certificates_or_is_refused_and_never_replaced(effort, tmp_path, own):
    (tmp_path / identity.CERTIFICATE).write_bytes(own.certificate.der)

    def load(path):
        assert identity.load_or_make(path.parent, "test", []).key_pem == own.key_pem

    @for_all(3 * effort, spoilt_bytes(own.key_pem))
    def _(content):
        refusal_of(load, tmp_path / identity.KEY, content)


def test_a_certificate_with_one_extension_twice_is_refused(tmp_path, own):
    key_usage, alternative_name = bytes.fromhex("0603551d0f"), bytes.fromhex("0603551d11")
    content = own.certificate.der.replace(key_usage, alternative_name)
    assert "is no certificate" in refusal_of(read_certificate, tmp_path / "c", content)
