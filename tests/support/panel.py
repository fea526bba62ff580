"""A browser on the panel, and a network that can fail."""

import contextlib
import re
import select
import socket
import threading

from playwright.sync_api import expect

from tests.support.processes import PASSWORD, PATIENCE_S, wait_for

expect.set_options(timeout=1000 * PATIENCE_S)

TOUCH_SCREEN, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 740}

LAYOUT_FAULTS = """() => {
  const faults = [], name = (e) => `${e.tagName} "${e.textContent.slice(0, 40)}"`;
  const all = (some) => [...document.querySelectorAll(some)].filter((e) => e.checkVisibility());
  for (const e of all("a, button, input")) {
    const { width, height } = e.getBoundingClientRect();
    if (Math.min(width, height) < 43.9) faults.push(`${name(e)} is ${width} by ${height}`);
  }
  for (const e of all("body :not(svg, svg *, input)")) {
    if (e.scrollWidth > e.clientWidth + 1 && e.clientWidth && !e.matches(".menu")) {
      faults.push(`${name(e)} is too narrow`);
    }
  }
  for (const e of all(".drawing text, .plot > svg > text")) {
    const [inner, outer] = [e, e.closest("div")].map((x) => x.getBoundingClientRect());
    const room = [inner.left - outer.left, outer.right - inner.right];
    if (e.textContent && Math.min(...room) < -1) faults.push(`${name(e)} is cut off`);
  }
  const stop = document.querySelector(".stop")?.getBoundingClientRect();
  if (stop && !document.elementFromPoint(stop.x + 9, stop.y + 9)?.matches(".stop")) {
    faults.push("Stop is hidden");
  }
  return faults.concat(document.body.innerText.match(/.*(undefined|NaN|null|\\{\\d\\}).*/g) ?? []);
}"""

WATCH_ANSWERS = """
  const send = WebSocket.prototype.send, waiting = new Set();
  window.allAnswered = () => new Promise(function look(done) {
    waiting.size ? setTimeout(look, 10, done) : done();
  });
  WebSocket.prototype.send = function (text) {
    const { id, command } = JSON.parse(text);
    if (!command.endsWith("renew")) waiting.add(id);
    this.addEventListener("message", take);
    setTimeout(() => waiting.delete(id), 5000);
    send.call(this, text);
  };
  const take = ({ data }) => data.startsWith('{"id"') && waiting.delete(JSON.parse(data).id);
"""


class Panel:
    """A page, with what the console has complained of."""

    def __init__(self, context, url):
        self.page, self.complaints = context.new_page(), []
        self.page.set_default_timeout(1000 * PATIENCE_S)
        self.page.on("pageerror", lambda error: self.complaints.append(error.stack))
        self.page.on("console", lambda m: m.type == "error" and self.complaints.append(m.text))
        self.page.add_init_script(WATCH_ANSWERS)
        self.page.goto(url)

    def log_in(self, user, password=PASSWORD):
        self.page.locator("[autocomplete=username]").fill(user)
        self.page.locator("[type=password]").fill(password)
        self.page.keyboard.press("Enter")

    def go(self, fragment):
        self.page.evaluate("to => location.hash = to", f"#/{fragment}")
        self.frame()

    def frame(self):
        self.page.evaluate(
            "new Promise(r => requestAnimationFrame(() => requestAnimationFrame(r)))"
        )

    def button(self, name, within=None):
        return (within or self.page).get_by_role("button", name=name, exact=True)

    def press(self, name, within=None):
        self.insist(self.button(name, within).click)

    def insist(self, press, lift=None):
        """A press is refused if a busy test machine holds it up, or makes the data stale."""
        for _ in range(10):
            press()
            self.page.evaluate("allAnswered()")
            self.frame()
            if not self.page.locator(".notice", has_text=re.compile("fresh data|s late")).count():
                return
            if lift:
                lift()
        raise AssertionError("It was never in time.")

    def fill(self, field, text):
        self.page.get_by_role("textbox", name=re.compile(f"^{re.escape(field)}")).first.fill(text)

    def sees(self, text, selector="body"):
        expect(self.page.locator(selector)).to_contain_text(text)

    def shows_state(self, state):
        expect(self.page.locator("header .state")).to_have_attribute("data-state", state)

    def make_ready(self, machine):
        self.go(f"machines/{machine}")
        expect(self.page.locator("header .state")).not_to_have_text(re.compile("Unknown|Starting"))
        self.press("Stop")  # an earlier test may have left an alarm, which hides the result
        self.shows_state(re.compile("^(ready|disabled|fault)$"))
        for command in ("Reset", "Enable"):
            self.press(command)
            self.sees(f"{command}: done", ".headline")

    def put_finger_on(self, name):
        expect(self.button(name)).to_be_enabled()
        self.button(name).hover()
        self.page.mouse.down()

    def hold_until(self, name, arrived):
        """Press again, as an operator would, if a busy test machine has ended the move."""
        for _ in range(5):
            self.shows_state("ready")
            self.put_finger_on(name)
            self.page.evaluate("allAnswered()")
            self.frame()
            wait_for(
                lambda: arrived() or self.button(name).get_attribute("aria-pressed") == "false"
            )
            if arrived():
                return
            self.page.mouse.up()
        raise AssertionError(self.page.locator(".headline").inner_text())

    def layout_faults(self):
        self.frame()
        self.frame()
        return self.page.evaluate(LAYOUT_FAULTS)


class Cable(threading.Thread):
    """Leads to a port on loopback. While it is not `whole`, it holds back whatever is sent."""

    def __init__(self, port):
        super().__init__()
        self.whole, self._port, self._ended = True, port, False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}/"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._ended = True
        self.join()

    def run(self):
        others = {}
        with contextlib.ExitStack() as stack:
            stack.enter_context(self._listener)
            while not self._ended:
                for end in select.select([self._listener, *others] * self.whole, [], [], 0.02)[0]:
                    if end is self._listener:
                        near = stack.enter_context(end.accept()[0])
                        far = stack.enter_context(
                            socket.create_connection(("127.0.0.1", self._port))
                        )
                        others |= {near: far, far: near}
                    elif self.whole and not self._pass_on(end, others[end]):
                        del others[end]

    def _pass_on(self, source, target):
        with contextlib.suppress(OSError):
            if data := source.recv(1 << 16):
                target.sendall(data)
                return True
            target.shutdown(socket.SHUT_WR)
        return False


def start_jog(runtime, panel):
    start_deg = runtime.twin()["worm1.position_deg"]
    panel.hold_until("Jog +", lambda: runtime.twin()["worm1.position_deg"] > start_deg + 0.5)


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
