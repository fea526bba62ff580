"""The JSON API under the panel, and its guards."""

import asyncio
import contextlib
import json
import re
import socket
import ssl

import aiohttp
import pytest

from hmi.access.certificates import read_certificate
from hmi.web import server
from tests.support.processes import PASSWORD, until

JOG = {"command": "worm1.jog", "arguments": {"speed_deg_s": 1}}
MOVE = {"command": "worm1.move_to", "arguments": {"position_deg": 90}}
ROUTES = [(route.method, route.path) for part in server.PARTS for route in part.routes]


class Api:
    def __init__(self, session):
        self.session = session

    async def __call__(self, method, path, body=None, **options):
        async with self.session.request(method, path, json=body, **options) as response:
            self.response = response
            return response.status, await response.json()

    async def signal(self, name):
        return (await self("GET", "/api/state"))[1]["machines"]["worm1"]["signals"][name]

    async def do(self, command):
        status, given = await self("POST", "/api/commands", {"command": f"worm1.{command}"})
        assert status == 200, given
        assert await self.ending(given["command_id"]) == {"result": "done", "reason": ""}

    async def ending(self, number):
        async def ended():
            _, outcome = await self("GET", f"/api/commands/worm1/{number}")
            return outcome["result"] != "running" and outcome

        return await until(ended)


@pytest.fixture
async def api(runtime):
    async def connect(user="operator", url=runtime.panel_url, **options):
        connector, jar = aiohttp.TCPConnector(**options), aiohttp.CookieJar(unsafe=True)
        session = aiohttp.ClientSession(url, connector=connector, cookie_jar=jar)
        client = Api(await stack.enter_async_context(session))
        if user:
            assert await client("POST", "/api/session", {"name": user, "password": PASSWORD}) == (
                200,
                {},
            )
            client.cookie = client.response.headers["Set-Cookie"].partition(";")[0]
        return client

    async with contextlib.AsyncExitStack() as stack:
        yield connect


@pytest.fixture
async def operator(runtime, api):
    """With the axis enabled. A test that moves it must take `resting_deg` away."""
    client = await api()

    async def is_up():
        return await client.signal("state") != "starting"

    await until(is_up)
    for command in ("stop", "reset", "enable"):
        await client.do(command)
    client.resting_deg = runtime.twin()["worm1.position_deg"]
    yield client
    if client.resting_deg is not None:
        assert runtime.twin()["worm1.position_deg"] == pytest.approx(client.resting_deg, abs=0.01)


async def answer_on(live, order):
    await live.send_json(order)
    while "state" in (message := await live.receive_json()):
        pass
    return message


async def test_without_a_log_in_no_route_answers(api, operator):
    stranger = await api(None)
    for method, path in ROUTES:
        if path != "/api/session":
            filled = re.sub(r"\{.*?\}+", "1", path)
            assert (await stranger(method, filled, MOVE))[0] == 401, path


async def test_a_viewer_changes_nothing_and_is_on_record(runtime, api, operator):
    viewer = await api("viewer")
    for path, body in (
        ("commands", MOVE),
        ("commands", {"command": "worm1.stop"}),
        ("alarms/worm1.stall/acknowledge", {}),
        ("twin/worm1", {"fault": "jam"}),
    ):
        assert (await viewer("POST", f"/api/{path}", body))[0] == 403
    assert (await operator("POST", "/api/commands", {"command": "worm1.go_remote"}))[0] == 403
    await runtime.audited(r"viewer at 127.0.0.1 .*\|worm1.move_to\|\|refused\|it takes the role.*")


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "evil.example"}, 421),
        ({"Host": "127.0.0.1.evil.example:80"}, 421),
        ({"Host": "127.0.0.1:99999"}, 421),
        ({"Host": "lift-3.example"}, 421),  # that name is for HTTPS
        ({"Origin": "http://evil.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
    ],
)
async def test_another_sites_page_gets_nowhere_even_with_the_cookie(operator, headers, status):
    assert (await operator("POST", "/api/commands", MOVE, headers=headers))[0] == status
    with pytest.raises(aiohttp.WSServerHandshakeError) as refusal:
        await operator.session.ws_connect("/api/live", headers=headers)
    assert refusal.value.status == status


async def test_https_has_the_panels_own_certificate_and_no_metrics(runtime, api):
    own = read_certificate(runtime.folder / "access/panel/certificate.der")
    url = runtime.expect(r"https://\S+")
    client = await api("viewer", url, ssl=ssl.create_default_context(cadata=own.der))
    cookie = client.response.headers["Set-Cookie"]
    assert all(flag in cookie for flag in ("HttpOnly", "SameSite=Strict", "Secure"))
    assert (await client("GET", "/api/session", headers={"Host": "lift-3.example"}))[0] == 200
    assert (await client("GET", "/metrics"))[0] == 404
    with pytest.raises(aiohttp.ClientError):
        await api("viewer", url.replace("https", "http"))


async def test_bad_input_gets_a_reason_and_moves_nothing(operator):
    def moving(value):
        return MOVE | {"arguments": {"position_deg": value}}

    for method, path, body, status, part in (
        ("POST", "commands", moving(171), 400, "give -170 to 170"),
        ("POST", "commands", moving(10**30), 400, "give -170 to 170"),
        ("POST", "commands", moving("7"), 400, "give a number"),
        ("POST", "commands", moving(float("nan")), 400, "does not fit"),
        ("POST", "commands", MOVE | {"argument": {}}, 400, "unknown field"),
        ("POST", "commands", {"command": "worm1.move"}, 404, "Did you mean move_to?"),
        ("POST", "commands", {"command": "worm2.stop"}, 404, "Did you mean worm1?"),
        ("POST", "commands", MOVE | {"sent_at_s": 0}, 409, "s late"),
        ("POST", "commands", {"command": "x" * 20_000}, 413, "Too Large"),
        ("POST", "alarms/worm1.stal/acknowledge", {}, 404, "Did you mean stall?"),
        ("POST", "alarms/worm1.stall/acknowledge", {"occurrence": 9}, 409, "come again"),
        ("POST", "twin/worm1", {"settings": {"serial": 3}}, 404, "no setting serial"),
        ("POST", "twin/worm1", {"settings": {"backlash_deg": -1}}, 400, "backlash_deg is -1"),
        ("POST", "design/worm", {"teeth": 2.5}, 400, "--teeth is 2.5"),
        ("POST", "design/worm", {"teeth": 10**400}, 400, "--teeth is 1000"),
        ("POST", "design/screw", {"model": 10**400}, 400, "--model is not a known key"),
        ("GET", "alarms/history?before=soon", None, 400, "no number"),
        ("GET", "recordings/..%2Fmekik.db", None, 404, "no such recording"),
        ("GET", "wear.csv?part=worm1", None, 404, "no part worm1"),
    ):
        found, answer = await operator(method, f"/api/{path}", body)
        assert (found, part in answer["error"]) == (status, True), answer


async def test_what_is_not_a_whole_request_is_turned_away_without_a_traceback(runtime):
    async def status_for(text):
        port = int(runtime.expect(r"http://127.0.0.1:(\d+)"))
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        with contextlib.closing(writer):
            writer.write(text.replace("\n", "\r\n").encode())
            return int((await reader.readline()).split()[1])

    host = "HTTP/1.1\nHost: localhost\n"
    post = f"POST /api/session {host}Content-Type: application/json\nContent-Length: 4\n"
    cases = {
        f"{post}\n{{": 408,
        f"{post}Content-Encoding: gzip\n\nnull": 400,
        f"GET / {host}no header\n\n": 400,
        f"GET /static/{'x' * 300} {host}\n": 404,
    }
    assert await asyncio.gather(*map(status_for, cases)) == list(cases.values())
    assert "Traceback" not in runtime.log


async def test_only_its_connection_holds_a_move_and_closing_that_ends_it(operator):
    operator.resting_deg = None
    async with operator.session.ws_connect("/api/live") as live:
        assert (await answer_on(live, []))["status"] == 400
        number = (await answer_on(live, JOG))["command_id"]
        renewal = {"command": "worm1.renew", "arguments": {"command_id": number}}
        for order in (renewal, {"command": "worm1.let_go"}):
            assert (await operator("POST", "/api/commands", order))[0] == 409
        assert await answer_on(live, renewal | {"id": 7}) == {"id": 7, "command_id": number}
    assert (await operator.ending(number))["reason"] == "the button was released"


async def test_the_controllers_own_screen_commands_under_local_control(api, operator):
    elsewhere = await api(local_addr=("127.0.0.2", 0))
    await operator.do("go_local")
    await operator.do("home")
    _, state = await elsewhere("GET", "/api/state")
    status, answer = await elsewhere("POST", "/api/commands", MOVE)
    assert (status, answer["error"]) == (409, state["machines"]["worm1"]["blocked"]["move_to"])
    await (await api("maintainer")).do("go_remote")


async def test_a_session_ends_with_its_user_or_a_log_out(runtime, api):
    runtime.mekik("user", "add", "anna", "--role", "operator", typed=PASSWORD)
    anna, leaving = await api("anna"), await api()
    async with anna.session.ws_connect("/api/live") as live:
        runtime.mekik("user", "role", "anna", "viewer")
        async for _ in live:
            pass
    cookie = {"Cookie": leaving.cookie}
    copied = await api(None)
    assert (await copied("GET", "/api/plant", headers=cookie))[0] == 200
    await leaving("DELETE", "/api/session")
    assert (await anna("GET", "/api/plant"))[0] == 401
    assert (await copied("GET", "/api/plant", headers=cookie))[0] == 401


async def test_a_browser_that_stops_reading_is_dropped_while_another_holds_a_move(operator):
    operator.resting_deg = None
    cookie, port = operator.cookie, operator.response.url.port
    with socket.socket() as slow:
        slow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        slow.connect(("127.0.0.1", port))
        slow.sendall(
            f"GET /api/live HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nCookie: {cookie}\r\n"
            "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
            "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n".encode()
        )
        assert b" 101 " in slow.recv(16)
        asking = json.dumps({"command": "worm1." + "x" * 80}).encode()
        frame = bytes([0x81, 0x80 | len(asking), 0, 0, 0, 0]) + asking  # each gets a long answer
        slow.settimeout(0.01)
        async with operator.session.ws_connect("/api/live") as live:
            number = (await answer_on(live, JOG))["command_id"]
            renewal = {"command": "worm1.renew", "arguments": {"command_id": number}}

            async def is_dropped():
                assert "error" not in await answer_on(live, renewal)
                try:
                    slow.sendall(20 * frame)
                except (TimeoutError, ConnectionError) as error:
                    return isinstance(error, ConnectionError)

            await until(is_dropped)
