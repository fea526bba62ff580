"""A spoilt recording loads or is refused by name, and is left as it was."""

import contextlib
import gzip
import math
from functools import cache

import msgspec
import pytest
import typer
from hypothesis import strategies as st

from hmi.cli import replay as replay_command
from runtime.records.recording import read_recording, write_recording
from tests.support.paths import DATA
from tests.support.properties import (
    ODD,
    PLAIN_DATA,
    efforts,
    for_all,
    refusal_of,
    spoilt_bytes,
    spoilt_tree,
)
from tests.support.rig import accept


@cache
def recording_tree():
    """The released recording, cut short, with its cycles unpacked too."""
    tree = msgspec.msgpack.decode(gzip.decompress((DATA / "format1.rec").read_bytes()))
    cycles = [msgspec.msgpack.decode(body) for body in tree["cycles"][:3]]
    return tree | {"cycles": cycles, "samples": tree["samples"][:2], "cause_cycle": 1}


def packed(tree):
    if isinstance(tree.get("cycles"), list):
        tree = tree | {"cycles": [msgspec.msgpack.encode(cycle) for cycle in tree["cycles"]]}
    return msgspec.msgpack.encode(tree)


def zipped(content):
    return gzip.compress(content, 1, mtime=0)


def replay(path):
    for log in ("frames.log", "frames.asc", "frames.blf"):
        with contextlib.suppress(typer.Exit):
            replay_command.replay(
                path, None, None, path.with_name("t.csv"), path.with_name(log), True
            )


@efforts
def test_a_recording_with_wrong_values_replays_or_is_refused(effort, tmp_path):
    good = recording_tree()
    assert not refusal_of(replay, tmp_path / "x.rec", zipped(packed(good)))
    head = [key for key, value in good.items() if not isinstance(value, list | dict)]
    groups = [[*head, "cause"], ["cycles"], ["signals", "samples"], ["plant"], ["checkpoint"]]

    @for_all(10 * effort, st.sampled_from(groups), st.data())
    def _(keys, data):
        spoilt = data.draw(
            spoilt_tree({key: good[key] for key in keys}, (*ODD, None, b"\xff" * 70))
        )
        rest = {key: value for key, value in good.items() if key not in keys}
        refusal_of(replay, tmp_path / "x.rec", zipped(packed(rest | spoilt)))


@efforts
def test_a_recording_with_wrong_bytes_replays_or_is_refused(effort, tmp_path):
    good = packed(recording_tree())

    @for_all(6 * effort, spoilt_bytes(good).map(zipped) | spoilt_bytes(zipped(good)))
    def _(content):
        refusal_of(replay, tmp_path / "x.rec", content)


@efforts
def test_a_recording_reads_back_equal(effort, tmp_path):
    (path := tmp_path / "x.rec").write_bytes(zipped(packed(recording_tree())))
    good = read_recording(path)

    @for_all(3 * effort, PLAIN_DATA, st.lists(st.binary(), max_size=3), st.floats(0, 4e9))
    def _(state, cycles, at):
        written = msgspec.structs.replace(good, checkpoint=state, cycles=cycles, cause_at=at)
        write_recording(written, path)
        assert (read_recording(path), list(tmp_path.iterdir())) == (written, [path])


@pytest.mark.parametrize(
    "change",
    [
        {"cause_at": math.nan},
        {"cause_at": 1e15},
        {"cycles": [[[{"can0": []}, math.inf], {}]]},
        {"cycles": [[[{"can0": [[-1, b""]]}, 0.004], {}]]},
        {"cycles": [[[{"can0": []}, 0.004], {"can0": [[0x201, bytes(300)]]}]]},
    ],
)
def test_a_recording_with_an_impossible_time_or_frame_is_refused(tmp_path, change):
    content = zipped(packed(recording_tree() | change))
    assert "is damaged" in refusal_of(replay, tmp_path / "x.rec", content)


@pytest.mark.parametrize("size_mb", accept(600))
def test_a_file_that_unpacks_to_too_much_is_refused_without_taking_the_memory(tmp_path, size_mb):
    content = zipped(bytes(10**6)) * size_mb
    assert "more than 500 MB" in refusal_of(read_recording, tmp_path / "x.rec", content)
