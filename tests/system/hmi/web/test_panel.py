"""The panel's pages in Chromium: alarms, roles, forms and layout."""

import contextlib
import os
import re
import signal

import pytest
from playwright.sync_api import expect

from tests.support.cli import mekik
from tests.support.panel import PHONE, TOUCH_SCREEN, start_jog, tour
from tests.support.paths import DATA
from tests.support.processes import FREE_PORTS, Process
from tests.support.secured import Secured

PLANT = DATA / "panel.toml"


def test_a_fault_is_seen_acknowledged_plotted_and_reset(runtime, panel):
    page = panel.page
    panel.make_ready("worm1")
    panel.go("alarms")
    for left in range(page.locator(".alarms li").count(), 0, -1):  # of earlier tests
        panel.press("Acknowledge", page.locator(".alarms li").first)
        expect(page.locator(".alarms li")).to_have_count(left - 1)
    panel.sees("No alarms.")
    panel.go("machines/worm1")
    panel.press("Simulation")
    panel.press("Emergency stop")
    panel.shows_state("fault")
    panel.press("Drive fault")
    panel.sees("Emergency stop: The emergency-stop chain is open", ".headline")
    panel.sees("Reset: The emergency-stop chain is still open", ".commands")
    expect(panel.button("Reset")).to_be_disabled()

    panel.go("alarms")
    first, second = page.locator(".alarms li").first, page.locator(".alarms li").nth(1)
    expect(first).to_contain_text(re.compile("Emergency stopFirst cause.*release the button"))
    expect(second.locator("h3")).to_have_text("worm1 · Drive fault")
    panel.press("Acknowledge", first)
    expect(first).to_contain_text("Acknowledged")
    first.get_by_role("link", name="Plot").click()
    expect(page.locator(".recording .trace").first).to_have_attribute("d", re.compile("V.*V"))
    assert panel.layout_faults() == []

    panel.go("machines/worm1")
    panel.shows_state("fault")  # acknowledging resets nothing
    for name in ("Emergency stop", "Drive fault", "Reset"):
        panel.press(name)
    panel.shows_state("disabled")
    panel.go("alarms")
    expect(page.locator(".alarms li")).to_have_text([re.compile("Drive fault.*No longer active")])
    panel.press("Acknowledge")
    panel.sees("No alarms.")
    panel.press("History")
    panel.sees(re.compile("Acknowledgedworm1 · Emergency stopoperator.*Raised"), "table")


def test_a_viewer_sees_why_each_command_is_blocked_and_is_refused(runtime, panel, open_panel):
    panel.make_ready("worm1")
    resting_deg, viewer = runtime.twin()["worm1.position_deg"], open_panel(runtime.panel_url)
    viewer.log_in("viewer", "not the password")
    viewer.sees("The name or the password is wrong")
    assert "401" in viewer.complaints.pop()
    viewer.log_in("viewer")
    viewer.go("machines/worm1")
    viewer.sees("It needs the operator role", ".commands")
    for name in ("Stop", "Enable", "Jog +", "Move to target"):
        expect(viewer.button(name)).to_be_disabled()
    viewer.button("Jog +").click(force=True, delay=300)
    viewer.sees("It needs the operator role", ".notice")
    past_the_buttons = """import("./static/live.js").then(({ send }) =>
        send("worm1.move_to", { position_deg: -20 })).catch((error) => error.message)"""
    assert "it takes the role operator" in viewer.page.evaluate(past_the_buttons)
    assert runtime.twin()["worm1.position_deg"] == pytest.approx(resting_deg, abs=0.003)
    viewer.button("Log out").click()
    expect(viewer.button("Log in")).to_be_visible()


def test_a_form_gives_what_mekik_size_gives_and_names_a_bad_field(panel):
    panel.go("design")
    panel.fill("Load", "1,500")
    panel.press("Calculate")
    panel.sees("Load: give a number", ".report")
    panel.fill("Load", "9000")
    panel.press("Calculate")
    torque_nm = mekik("size", "screw", "--load-n", 9000, "--json").json["raise_torque_nm"]
    panel.sees(f"Raising torque{torque_nm:.4g} N·m", ".report")
    expect(panel.page.locator(".report .plot > svg")).to_have_count(3)
    assert panel.layout_faults() == []
    panel.fill("Pitch", "-1")
    panel.press("Calculate")
    panel.sees("Pitch is -1", ".report")
    assert "400" in panel.complaints.pop()


def test_the_pages_of_one_machine_fit_a_touch_screen(panel):
    assert tour(panel, ["worm1"]) == {}


def test_a_kind_without_a_drawing_gets_a_whole_page_and_real_devices_no_twin(runtime, panel):
    def disguise(route):
        described = route.fetch().json() | {"simulated": False}
        described["machines"][0] |= {"kind": "turn_table", "dimensions": None}
        route.fulfill(json=described)

    panel.page.route("**/api/plant", disguise)
    panel.page.reload()
    panel.make_ready("worm1")
    panel.sees(re.compile(r"Position[\d.−]+°.*Compensation"), ".view .values")
    expect(panel.page.locator(".trends .trace")).to_have_count(3)
    expect(panel.page.locator(".drawing, .simulated")).to_have_count(0)
    expect(panel.button("Simulation")).to_have_count(0)
    start_jog(runtime, panel)
    assert panel.layout_faults() == []
    panel.page.mouse.up()
    panel.page.unroute("**/api/plant")
    panel.page.reload()


@pytest.mark.accept
def test_a_lost_process_is_plain_within_a_second_and_nobody_need_log_in_again(tmp_path, open_panel):
    with Secured(tmp_path, PLANT.read_text()) as runtime:
        panel = open_panel(runtime.panel_url, "operator")
        for child, number in (
            ("service", signal.SIGSTOP),
            ("control", signal.SIGSTOP),
            ("service", signal.SIGKILL),
        ):
            expect(panel.page.locator(".stale")).to_have_count(0)
            pid, since_ms = runtime.pid(child), panel.page.evaluate("Date.now()")
            os.kill(pid, number)
            seen_ms = panel.page.evaluate(
                """new Promise(function look(done) { document.querySelector(".trouble")
                    ? done(Date.now()) : requestAnimationFrame(() => look(done)) })"""
            )
            print(f"\n{number.name} of the {child} process: shown after {seen_ms - since_ms} ms")
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGCONT)
            assert seen_ms - since_ms < 1000
        expect(panel.page.locator(".shell:not(.stale)")).to_be_visible()
        panel.page.close()
        panel.complaints.clear()  # of the tries while nothing listened


@pytest.mark.accept
def test_the_whole_demo_fits_and_a_newcomer_takes_a_machine_over(tmp_path, open_panel):
    with Process(tmp_path, "demo", *FREE_PORTS) as demo:
        panel = open_panel(demo.panel_url)
        panel.page.locator("[href$=worm1].tile").click()
        panel.sees("Press Stop to take over from the demo.")
        panel.press("Stop")
        demo.expect("worm1 is yours")
        panel.put_finger_on("Jog −")
        panel.page.wait_for_timeout(5000)  # at the default hold_ms
        expect(panel.page.locator(".headline .doing")).to_have_text("Jog", timeout=1)
        panel.page.mouse.up()
        for viewport in (TOUCH_SCREEN, PHONE):
            panel.page.set_viewport_size(viewport)
            assert tour(panel, ("shuttle1", "shuttle2", "platform1", "mill1")) == {}
        panel.page.close()
