"""The panel in Chromium, on one machine of each kind. Motion is judged by the twins' truth."""

import contextlib
import os
import re
import signal

import pytest
from playwright.sync_api import expect

from tests.support.cli import mekik
from tests.support.panel import PHONE, TOUCH_SCREEN, Cable, Panel, wait_for
from tests.support.paths import DATA
from tests.support.processes import FREE_PORTS, Process, rows
from tests.support.rig import accept, without_torque
from tests.support.secured import Secured, worm_plant

PLANT = DATA / "panel.toml"


@pytest.fixture(scope="module")
def plant(tmp_path_factory, browser):
    with Secured(tmp_path_factory.mktemp("panel"), PLANT.read_text()) as running:
        yield running
        assert mekik("twin", running.plant, "--truth", "--json").json["violations"] == []


@pytest.fixture
def open_panel(browser):
    """A complaint in the console fails the test, unless the test has taken it."""
    opened = []

    def open_one(url, user=None, viewport=TOUCH_SCREEN, **options):
        context = stack.enter_context(browser.new_context(viewport=viewport, **options))
        opened.append(panel := Panel(context, url))
        if user:
            panel.log_in(user)
        panel.page.locator(".shell:not(.stale), .log-in" if not user else ".shell").wait_for()
        return panel

    with contextlib.ExitStack() as stack:
        yield open_one
    assert [text for panel in opened for text in panel.complaints] == []


@pytest.fixture
def panel(plant, open_panel):
    return open_panel(plant.panel_url, "operator", has_touch=True)


def near(plant, name, value, within):
    return lambda: abs(plant.twin()[name] - value) < within


def start_jog(plant, panel):
    start_deg = plant.twin()["worm1.position_deg"]
    panel.hold_until("Jog +", lambda: plant.twin()["worm1.position_deg"] > start_deg + 0.5)


def last_jog(plant):
    """Wait for its end, and return the reason."""
    query = "SELECT result, reason FROM commands WHERE command = 'jog' ORDER BY rowid DESC"
    wait_for(lambda: rows(plant.folder, query)[0][0] != "running")
    assert plant.twin()["worm1.position_deg"] < 160  # it was not the soft limit that ended it
    return rows(plant.folder, query)[0][1]


def test_an_operator_runs_a_job_on_each_kind(plant, panel):
    panel.make_ready("shuttle1")
    panel.press("Simulation")
    panel.press("Forklift: bring a pallet")
    wait_for(lambda: plant.twin()["shuttle1.entry_pallet"])
    panel.press("Store")
    panel.sees("shuttle1 is busy with “Store”; wait, or press Stop", ".commands")
    expect(panel.button("Retrieve")).to_be_disabled()

    panel.make_ready("worm1")
    panel.fill("Position", "7.3")
    panel.press("Move to target")
    wait_for(near(plant, "worm1.position_deg", 7.3, 0.003))
    panel.sees("Move to target: done", ".headline")

    panel.make_ready("mill1")
    panel.fill("X", "25")
    panel.press("Move to target")
    wait_for(near(plant, "mill1.x.position_mm", 25, 0.02))

    panel.make_ready("platform1")
    panel.fill("Load", "150")
    panel.press("Set", panel.page.get_by_role("group", name="Load"))
    panel.hold_until("Landing 1", near(plant, "platform1.height_m", 0.3, 0.003))
    panel.page.mouse.up()
    panel.sees(re.compile(r"Load(14|15)\dkg"), ".readouts")

    panel.make_ready("scissor1")
    panel.fill("Height", "1.1")
    panel.hold_until("Move to target", near(plant, "scissor1.height_m", 1.1, 0.02))
    panel.page.mouse.up()

    wait_for(lambda: plant.twin()["shuttle1.pallet_count"] == 1)
    panel.go("overview")
    panel.sees("Store: done", "[href$=shuttle1].tile")
    panel.sees("<img src=x> Hall 2", "[href$=worm1].tile")


def test_a_jog_runs_while_it_is_held_and_however_it_is_let_go_ends_at_once(plant, panel):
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
        start_jog(plant, panel)
        let_go()
        assert last_jog(plant) == "the button was released"
        page.mouse.up()
        page.mouse.up(button="right")


def test_neither_a_key_that_stays_down_nor_a_press_during_a_hang_starts_a_move(plant, panel):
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
    resting_deg = plant.twin()["worm1.position_deg"]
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
    assert plant.twin()["worm1.position_deg"] == pytest.approx(resting_deg, abs=0.01)


def test_a_finger_and_the_keyboard_hold_a_jog_and_a_second_finger_stops_it(plant, panel):
    page, touch = panel.page, panel.page.context.new_cdp_session(panel.page)
    panel.make_ready("worm1")
    page.locator("h1").click()
    page.keyboard.press("Tab")
    expect(panel.button("Stop")).to_be_focused()
    wait_for(lambda: page.keyboard.press("Tab") or page.locator(":focus[data-hold]").count())
    panel.insist(lambda: page.keyboard.down("Space"), lambda: page.keyboard.up("Space"))
    panel.shows_state("busy")
    page.keyboard.up("Space")
    assert last_jog(plant) == "the button was released"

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
        assert last_jog(plant) == reason


def test_losing_the_network_ends_a_jog_and_turns_commands_off_until_it_is_back(plant, open_panel):
    with Cable(int(re.search(r":(\d+)", plant.panel_url)[1])) as cable:
        panel = open_panel(cable.url, "operator")
        panel.make_ready("worm1")
        start_jog(plant, panel)
        cable.whole = False
        panel.sees("The values are old, and commands are off", ".troubles")
        expect(panel.button("Enable")).to_be_disabled()
        assert last_jog(plant) == "it was not renewed in time"
        resting_deg = plant.twin()["worm1.position_deg"]
        panel.sees("Reconnecting", ".troubles")
        cable.whole = True
        panel.shows_state("ready")  # with the finger still down
        assert plant.twin()["worm1.position_deg"] == pytest.approx(resting_deg, abs=0.01)
        panel.page.close()


def test_a_fault_is_seen_acknowledged_plotted_and_reset(plant, panel):
    page = panel.page
    panel.make_ready("worm1")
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


def test_a_viewer_sees_why_each_command_is_blocked_and_is_refused(plant, panel, open_panel):
    panel.make_ready("worm1")
    resting_deg, viewer = plant.twin()["worm1.position_deg"], open_panel(plant.panel_url)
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
    assert plant.twin()["worm1.position_deg"] == pytest.approx(resting_deg, abs=0.003)
    viewer.button("Log out").click()
    expect(viewer.button("Log in")).to_be_visible()


def test_work_on_a_part_is_recorded_and_its_note_stays_text(plant, open_panel):
    panel, note = open_panel(plant.panel_url, "maintainer"), '=1+1;<b id="x">ğ</b>'
    panel.go("wear/scissor1.load_cycles")
    panel.fill("Note", note)
    panel.button("Replaced").dblclick(delay=60)
    panel.sees("Record a replacement?", ".maintain")
    assert rows(plant.folder, "SELECT * FROM maintenance") == []
    panel.press("Record it")
    panel.sees(f"Replacedmaintainer{note}", ".part table")
    with panel.page.expect_download() as download:
        panel.page.get_by_role("link", name="CSV", exact=True).click()
    assert download.value.suggested_filename == "scissor1.load_cycles-simulated.csv"
    exported = download.value.path().read_text("utf-8-sig")
    assert '"replaced","\'=1+1;<b id=""x"">ğ</b>","maintainer at ' in exported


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
    panel.fill("Pitch", "-1")
    panel.press("Calculate")
    panel.sees("Pitch is -1", ".report")
    assert "400" in panel.complaints.pop()


def test_a_kind_without_a_drawing_gets_a_whole_page_and_real_devices_no_twin(plant, panel):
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
    start_jog(plant, panel)
    assert panel.layout_faults() == []


def tour(panel, machines):
    """Open every page and each of its tabs, and return what is wrong with their layout."""
    faults = {}
    for fragment in (
        "overview",
        *(f"machines/{m}" for m in machines),
        "alarms",
        "wear",
        "diagnostics",
    ):
        panel.go(fragment)
        for tab in panel.page.locator(".tabs button").all() or [None]:
            if tab:
                tab.dispatch_event("click")
                panel.frame()
            expect(panel.page.get_by_text(re.compile("Working…|Hazırlanıyor…"))).to_have_count(0)
            if found := panel.layout_faults():
                faults[fragment, tab and tab.inner_text()] = found
    return faults


@pytest.mark.parametrize(
    ("viewport", "locale"),
    [(TOUCH_SCREEN, "en"), (PHONE, "tr"), *accept((TOUCH_SCREEN, "tr"), (PHONE, "en"))],
)
def test_every_page_fits_and_has_room_for_a_finger(plant, open_panel, viewport, locale):
    panel = open_panel(plant.panel_url, "operator", viewport, locale=locale)
    assert tour(panel, ("worm1", "shuttle1", "platform1", "scissor1", "mill1")) == {}
    panel.go("design")
    panel.page.locator(".report table").wait_for()
    assert panel.layout_faults() == []


def test_torque_that_the_drive_cannot_give_is_called_not_available(tmp_path, open_panel):
    with Secured(tmp_path, without_torque(worm_plant(), tmp_path)) as process:
        for viewport, locale, torque, lacking, off, values in (
            (TOUCH_SCREEN, "en", "Torque", "not available", "torque signal, stall check", "Values"),
            (PHONE, "tr", "Tork", "mevcut değil", "tork sinyali, zorlanma denetimi", "Değerler"),
        ):
            panel = open_panel(process.panel_url, "viewer", viewport, locale=locale)
            panel.go("machines/worm1")
            panel.sees(off, ".view .reason")
            for place in (".readout", ".trends figure", ".entry"):
                if place == ".entry":
                    panel.button(values).click()
                shown = panel.page.locator(place, has_text=torque)
                expect(shown).to_have_text(torque + lacking)
                expect(shown.locator("svg")).to_have_count(0)
                assert panel.layout_faults() == []
            panel.page.close()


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


@pytest.mark.accept
def test_a_lost_process_is_plain_within_a_second_and_nobody_need_log_in_again(tmp_path, open_panel):
    with Secured(tmp_path, PLANT.read_text()) as plant:
        panel = open_panel(plant.panel_url, "operator")
        for child, number in (
            ("service", signal.SIGSTOP),
            ("control", signal.SIGSTOP),
            ("service", signal.SIGKILL),
        ):
            expect(panel.page.locator(".stale")).to_have_count(0)
            pid, since_ms = int(plant.expect(rf"{child} (\d+)")), panel.page.evaluate("Date.now()")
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
