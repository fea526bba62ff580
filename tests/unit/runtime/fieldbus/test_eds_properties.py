"""A spoilt EDS file loads or is refused by name, and is left as it was."""

import re

from hypothesis import strategies as st

from tests.support.device_files import PLANT, io_module
from tests.support.properties import (
    WORDS,
    any_of,
    check_plant,
    efforts,
    for_all,
    refusal_of,
    spoilt_text,
)


def check_device_file(path):
    (plant := path.with_name("plant.toml")).write_text(
        PLANT.format(device="io", file=path, machine="")
    )
    check_plant(plant)


@efforts
def test_a_spoilt_device_file_is_judged_or_refused(effort, tmp_path):
    limits = "DataType=6\nAccessType=rw\nLowLimit=1\nHighLimit=0x7FFF\nParameterValue=$NODEID+1"
    good = io_module(_1017=limits)
    assert not refusal_of(check_device_file, tmp_path / "io.eds", good)

    values = [found.span() for found in re.finditer(r"(?<==).*(?=\r)", good)]
    one_wrong = st.builds(
        lambda at, word: good[: at[0]] + word + good[at[1] :], any_of(values), any_of(WORDS)
    )

    @for_all(10 * effort, one_wrong | spoilt_text(good))
    def _(content):
        refusal_of(check_device_file, tmp_path / "io.eds", content)


def test_a_device_file_with_a_limit_of_absurd_size_is_refused_at_once(tmp_path):
    content = io_module(_1017=f"LowLimit=0x{'f' * 4000}")
    assert "up to 64 bits" in refusal_of(check_device_file, tmp_path / "io.eds", content)
