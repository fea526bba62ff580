"""The panel in Chromium, on one machine of each kind. Motion is judged by the twins' truth."""

import re
from itertools import product

import pytest
from playwright.sync_api import expect

from tests.support.device_files import NO_TORQUE, drive_file
from tests.support.panel import PHONE, TOUCH_SCREEN, tour
from tests.support.paths import DATA
from tests.support.processes import rows, wait_for
from tests.support.rig import accept
from tests.support.secured import Secured

MACHINES = "worm1", "shuttle1", "platform1", "scissor1", "mill1"


@pytest.fixture(scope="module")
def shared_runtime(tmp_path_factory, browser):
    """It takes the place of the usual one. Its worm axis has a drive that gives no torque."""
    folder = tmp_path_factory.mktemp("kinds")
    (folder / "drive.eds").write_text(drive_file(NO_TORQUE)["text"])
    keys = 'drive.eds_file = "drive.eds"\ndrive.allow_no_torque_feedback = true\n'
    text = (DATA / "panel.toml").read_text().replace("encoder.node", keys + "encoder.node")
    with Secured(folder, text.replace("cycle_ms = 8", "cycle_ms = 20")) as running:
        yield running
        assert running.ask_twin().violations == []


def near(runtime, name, value, within):
    return lambda: abs(runtime.twin()[name] - value) < within


@pytest.mark.parametrize("to_the_end", [False, *accept(True)])
def test_an_operator_has_a_pallet_brought_and_sets_the_shuttle_to_work(runtime, panel, to_the_end):
    panel.make_ready("shuttle1")
    panel.press("Simulation")
    panel.press("Forklift: bring a pallet")
    wait_for(lambda: runtime.twin()["shuttle1.entry_pallet"])
    panel.press("Store")
    panel.sees("shuttle1 is busy with “Store”; wait, or press Stop", ".commands")
    expect(panel.button("Retrieve")).to_be_disabled()
    assert panel.layout_faults() == []
    if to_the_end:
        wait_for(lambda: runtime.twin()["shuttle1.pallet_count"] == 1)
    else:
        panel.press("Stop")
    panel.go("overview")
    panel.sees("<img src=x> Hall 2", "[href$=worm1].tile")
    panel.sees("Store: done" if to_the_end else "Stop: done", "[href$=shuttle1].tile")


@pytest.mark.parametrize(
    ("machine", "field", "target", "signal", "within"),
    [
        ("worm1", "Position", 7.3, "position_deg", 0.003),
        *accept(("mill1", "X", 25, "x.position_mm", 0.02)),
    ],
)
def test_an_operator_moves_an_axis_to_a_target(
    runtime, panel, machine, field, target, signal, within
):
    panel.make_ready(machine)
    panel.fill(field, str(target))
    panel.press("Move to target")
    wait_for(near(runtime, f"{machine}.{signal}", target, within))
    panel.sees("Move to target: done", ".headline")


def test_an_operator_loads_the_platform_and_holds_it_to_a_landing(runtime, panel):
    panel.make_ready("platform1")
    panel.press("Simulation")
    panel.fill("Load", "150")
    panel.press("Set", panel.page.get_by_role("group", name="Load"))
    panel.hold_until("Landing 1", near(runtime, "platform1.height_m", 0.3, 0.003))
    panel.page.mouse.up()
    panel.sees(re.compile(r"Load(14|15)\dkg"), ".readouts")
    assert panel.layout_faults() == []


def test_an_operator_holds_the_scissor_lift_to_a_height(runtime, panel):
    panel.make_ready("scissor1")
    height_m = round(runtime.twin()["scissor1.height_m"] + 0.1, 2)
    panel.fill("Height", str(height_m))
    panel.hold_until("Move to target", near(runtime, "scissor1.height_m", height_m, 0.02))
    panel.page.mouse.up()
    assert panel.layout_faults() == []


@pytest.mark.parametrize(
    ("viewport", "locale", "machines"),
    [(PHONE, "tr", ["mill1"]), *accept(*product((TOUCH_SCREEN, PHONE), ("en", "tr"), [MACHINES]))],
)
def test_every_page_fits_and_has_room_for_a_finger(runtime, open_panel, viewport, locale, machines):
    panel = open_panel(runtime.panel_url, "operator", viewport, locale=locale)
    assert tour(panel, machines) == {}
    panel.go("design")
    panel.page.locator(".report table").wait_for()
    assert panel.layout_faults() == []


def assert_torque_is_lacking(panel, torque, lacking, off, values):
    panel.go("machines/worm1")
    panel.sees(off, ".view .reason")
    for place in (".readout", ".trends figure", ".entry"):
        if place == ".entry":
            panel.button(values).click()
        shown = panel.page.locator(place, has_text=torque)
        expect(shown).to_have_text(torque + lacking)
        expect(shown.locator("svg")).to_have_count(0)
        assert panel.layout_faults() == []


def test_torque_that_the_drive_cannot_give_is_called_not_available(panel):
    panel.go("machines/worm1")
    panel.page.locator(".tabs button").first.click()
    assert_torque_is_lacking(
        panel, "Torque", "not available", "torque signal, stall check", "Values"
    )


@pytest.mark.accept
def test_a_phone_says_in_turkish_that_torque_is_not_available(runtime, open_panel):
    panel = open_panel(runtime.panel_url, "viewer", PHONE, locale="tr")
    off = "tork sinyali, zorlanma denetimi"
    assert_torque_is_lacking(panel, "Tork", "mevcut değil", off, "Değerler")


def test_work_on_a_part_is_recorded_and_its_note_stays_text(runtime, open_panel):
    panel, note = open_panel(runtime.panel_url, "maintainer"), '=1+1;<b id="x">ğ</b>'
    panel.go("wear/scissor1.load_cycles")
    panel.fill("Note", note)
    panel.button("Replaced").dblclick(delay=60)
    panel.sees("Record a replacement?", ".maintain")
    assert rows(runtime.folder, "SELECT * FROM maintenance") == []
    panel.press("Record it")
    panel.sees(f"Replacedmaintainer{note}", ".part table")
    with panel.page.expect_download() as download:
        panel.page.get_by_role("link", name="CSV", exact=True).click()
    assert download.value.suggested_filename == "scissor1.load_cycles-simulated.csv"
    exported = download.value.path().read_text("utf-8-sig")
    assert '"replaced","\'=1+1;<b id=""x"">ğ</b>","maintainer at ' in exported


def test_the_language_is_kept_and_also_changes_what_control_says(panel):
    panel.make_ready("scissor1")
    panel.press("Disable")
    panel.press("Türkçe")
    panel.page.reload()
    panel.sees("scissor1 durumu: Devre dışı; önce Devreye al'a basın", ".general")
    said = panel.page.evaluate(
        'texts => import("./static/texts.js").then(({ say }) => texts.map(say))',
        [
            "node_lost: the drive (node 1) sent no feedback for 24 ms",
            "overload: the load is 512.5 kg; it is rated for 400 kg",
            "lane full; compact would free 2 places",
            "a text of another package",
        ],
    )
    assert said == [
        "Düğüm kayıp: sürücü (düğüm 1) 24 ms boyunca geri besleme göndermedi",
        "Aşırı yük: yük 512,5 kg; anma yükü 400 kg",
        "kanal dolu; sıkıştırmak 2 yer açar",
        "a text of another package",
    ]
    panel.press("English")
