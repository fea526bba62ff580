"""Held commands in Chromium: each way to hold one, and to lose it. The twin's truth judges."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.panel import Cable, start_jog
from tests.support.processes import rows, wait_for


def last_jog(runtime):
    """Wait for its end, and return the reason."""
    query = "SELECT result, reason FROM commands WHERE command = 'jog' ORDER BY rowid DESC"
    wait_for(lambda: rows(runtime.folder, query)[0][0] != "running")
    assert runtime.twin()["worm1.position_deg"] < 160  # it was not the soft limit that ended it
    return rows(runtime.folder, query)[0][1]


def test_a_jog_runs_while_it_is_held_and_however_it_is_let_go_ends_at_once(runtime, panel):
    page = panel.page
    panel.make_ready("worm1")
    for let_go in (
        page.mouse.up,
        lambda: page.mouse.move(300, 300),
        lambda: (page.mouse.down(button="right"), page.mouse.up()),
        lambda: page.evaluate("document.dispatchEvent(new Event('visibilitychange'))"),
        lambda: page.evaluate("dispatchEvent(new Event('blur'))"),
        lambda: panel.go("overview"),
    ):
        start_jog(runtime, panel)
        let_go()
        assert last_jog(runtime) == "the button was released"
        page.mouse.up()
        page.mouse.up(button="right")


def test_neither_a_key_that_stays_down_nor_a_press_during_a_hang_starts_a_move(runtime, panel):
    page = panel.page
    panel.make_ready("worm1")
    panel.fill("Position", "-150")
    panel.button("Move to target").focus()
    panel.insist(lambda: page.keyboard.down("Enter"), lambda: page.keyboard.up("Enter"))
    panel.shows_state("busy")
    page.evaluate("void (WebSocket.prototype.sound = WebSocket.prototype.send)")
    page.evaluate("void (WebSocket.prototype.send = () => {})")  # Stop must find its other way
    panel.button("Stop").dispatch_event("pointerdown")
    panel.sees("Stop: done", ".headline")
    page.evaluate("void (WebSocket.prototype.send = WebSocket.prototype.sound)")
    resting_deg = runtime.twin()["worm1.position_deg"]
    page.keyboard.down("Enter")  # a repeat
    page.keyboard.up("Enter")
    panel.button("Move to target").evaluate(
        """(button) => {
            const press = new MouseEvent("click");
            while (performance.now() < press.timeStamp + 400);
            button.dispatchEvent(press);
        }"""
    )
    panel.sees("s late", ".notice")
    assert runtime.twin()["worm1.position_deg"] == pytest.approx(resting_deg, abs=0.01)


def test_a_finger_and_the_keyboard_hold_a_jog_and_a_second_finger_stops_it(runtime, panel):
    page, touch = panel.page, panel.page.context.new_cdp_session(panel.page)
    panel.make_ready("worm1")
    page.locator("h1").click()
    page.keyboard.press("Tab")
    expect(panel.button("Stop")).to_be_focused()
    wait_for(lambda: page.keyboard.press("Tab") or page.locator(":focus[data-hold]").count())
    panel.insist(lambda: page.keyboard.down("Space"), lambda: page.keyboard.up("Space"))
    panel.shows_state("busy")
    page.keyboard.up("Space")
    assert last_jog(runtime) == "the button was released"

    def fingers(*names):
        boxes = (panel.button(name).bounding_box() for name in names)
        points = [{"x": b["x"] + 20, "y": b["y"] + 20, "id": n} for n, b in enumerate(boxes)]
        sort = "touchStart" if names else "touchEnd"
        touch.send("Input.dispatchTouchEvent", {"type": sort, "touchPoints": points})

    for then, reason in (
        ((), "the button was released"),
        (("Jog +", "Stop"), "stop was commanded"),
    ):
        panel.shows_state("ready")
        panel.insist(lambda: fingers("Jog +"), fingers)
        panel.shows_state("busy")
        fingers(*then)
        panel.shows_state("ready")
        assert last_jog(runtime) == reason


def test_losing_the_network_ends_a_jog_and_turns_commands_off_until_it_is_back(runtime, open_panel):
    with Cable(int(re.search(r":(\d+)", runtime.panel_url)[1])) as cable:
        panel = open_panel(cable.url, "operator")
        panel.make_ready("worm1")
        start_jog(runtime, panel)
        cable.whole = False
        panel.sees("The values are old, and commands are off", ".troubles")
        expect(panel.button("Enable")).to_be_disabled()
        assert last_jog(runtime) == "it was not renewed in time"
        resting_deg = runtime.twin()["worm1.position_deg"]
        panel.sees("Reconnecting", ".troubles")
        cable.whole = True
        panel.shows_state("ready")  # with the finger still down
        assert runtime.twin()["worm1.position_deg"] == pytest.approx(resting_deg, abs=0.01)
        panel.page.close()
