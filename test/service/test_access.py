"""Who may use the API, and how much."""

import http.client
import shutil
import socket
import ssl
import subprocess
from contextlib import ExitStack, closing, suppress
from urllib.parse import urlsplit

import pytest
from service_fixtures import PATIENCE, READ_TOKEN, TOKEN, Api, task
from testbed import wait_for

from ccbs_planner import InputError
from ccbs_planner.fleet import commands
from ccbs_planner.service.http import bodies, events, guard, settings
from ccbs_planner.service.http.server import HttpServer
from ccbs_planner.service.http.settings import http_settings


def operations(api):
    return [
        (method.upper(), path.removeprefix("/api/v1/").replace("{id}", "t").replace("{name}", "a"))
        for path, methods in api.document["paths"].items()
        for method in methods
    ]


def test_every_route_needs_a_token_and_the_second_may_only_read(api):
    for method, path in [*operations(api), ("GET", "openapi.json")]:
        for wrong in ("", "Bearer ", "Bearer ü", f"Basic {TOKEN}", f"Bearer {TOKEN}x"):
            assert api.call(method, path, Authorization=wrong).status == 401
        with api.open(method, path, Authorization=f"Bearer {READ_TOKEN}") as reply:
            assert reply.status in ((200, 404) if method == "GET" else (403,)), path


@pytest.mark.parametrize("token", [TOKEN, ""])
def test_a_page_from_another_site_is_refused(serve, token):
    service = serve(token=token, read_token="", names=["fleet.example.com"])
    api, own = Api(service.url), urlsplit(service.url)
    renamed = f"other.example:{own.port}"
    for headers in (
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{own.port + 1}"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Host": renamed, "Origin": f"http://{renamed}"},
    ):
        assert api.post("pause", **headers).status == api.get("robots", **headers).status == 403
    assert not api.get("fleet").body["paused"]
    for headers in (
        {"Origin": f"http://{own.netloc}"},
        {"Host": "localhost"},
        {"Host": "fleet.example.com", "Origin": "https://fleet.example.com"},
    ):
        reply = api.post("pause", **headers)
        assert (reply.status, reply.headers["X-Frame-Options"]) == (200, "DENY")


def test_it_listens_on_loopback_unless_it_has_a_token(tmp_path):
    def file(text):
        (tmp_path / "token").write_bytes(text.encode())
        return str(tmp_path / "token")

    assert http_settings("8080").host == "127.0.0.1"
    assert http_settings("[::1]:8080").host == "::1"
    assert http_settings("0.0.0.0:8080", file(f"\ufeff{TOKEN}\r\n")).token == TOKEN
    for address in ("0.0.0.0:8080", "[::]:8080", "fleet.example.com:8080"):
        with pytest.raises(InputError, match="needs a token file"):
            http_settings(address)
    for arguments, cause in (
        (lambda: ("0.0.0.0:1", file("short")), "at least 16"),
        (lambda: ("1", file("two words")), "one word"),
        (lambda: ("1", file("\n")), "empty|one word"),
        (lambda: ("1", "", file(TOKEN)), "needs another token"),
        (lambda: ("1", file(TOKEN), file(TOKEN)), "needs another token"),
        (lambda: ("", file(TOKEN)), "need an HTTP address"),
        (lambda: ("70000",), "PORT or HOST:PORT"),
    ):
        with pytest.raises(InputError, match=cause):
            http_settings(*arguments())


def test_a_package_that_is_too_old_is_named(monkeypatch):
    monkeypatch.setattr(settings, "version", lambda _: "0.63.0")
    with pytest.raises(InputError, match=r"needs fastapi 0\.100, or later: pip install"):
        http_settings("8080")


def test_a_port_in_use_and_a_bad_certificate_are_named(serve, tmp_path):
    with pytest.raises(InputError, match="can't listen on .* in use"):
        HttpServer(http_settings(urlsplit(serve().url).netloc))
    with pytest.raises(InputError, match=r"site\.json: can't be used for TLS"):
        HttpServer(http_settings("0", cert_file=str(tmp_path / "site.json")))


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_tls(serve, tmp_path):
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
        "-keyout key.pem -out cert.pem -subj /CN=fleet -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    url = serve(cert_file=str(tmp_path / "cert.pem"), key_file=str(tmp_path / "key.pem")).url
    trusting = ssl.create_default_context(cafile=tmp_path / "cert.pem")
    assert url.startswith("https:") and Api(url, tls=trusting).post("pause").status == 200
    with pytest.raises((OSError, http.client.HTTPException)):
        Api(url)


def test_a_flood_is_slowed_but_can_always_stop_robots(serve, monkeypatch):
    monkeypatch.setattr(guard, "RATE", 1e-6)
    monkeypatch.setattr(guard, "BURST", 3)
    api = Api(serve().url)
    assert [api.post("tasks", task(name)).status for name in "abc"] == [201, 201, 429]
    for path in ("pause", "robots/a/pause", "tasks/b/cancel"):
        assert api.post(path).status == 200
    assert api.post("lanes/close", {"vertices": ["up"]}).status == 200
    assert api.get("fleet", Authorization=f"Bearer {READ_TOKEN}").status == 200


def test_a_body_that_never_comes_is_not_awaited(api, monkeypatch):
    monkeypatch.setattr(bodies, "_PATIENCE", 0.05)
    assert api.post("tasks", b"{", Content_Length="100").status == 408


def test_headers_have_a_limit(api):
    # The server may hang up before the client has sent it all.
    with suppress(ConnectionError), api.open("GET", "fleet", Padding="x" * 2**20) as reply:
        assert reply.status == 400
    assert api.get("fleet").status == 200


def test_readers_of_events_are_counted_and_give_their_place_back(api, monkeypatch):
    def status():
        with api.open("GET", "events") as reply:
            return reply.status

    monkeypatch.setattr(events, "MAX_STREAMS", 2)
    with ExitStack() as readers:
        assert [readers.enter_context(api.open("GET", "events")).status for _ in "12"] == [200, 200]
        assert status() == 429
    wait_for(lambda: status() == 200, "a free place")


def test_a_reader_that_takes_nothing_holds_up_nobody_and_is_dropped(serve, monkeypatch):
    monkeypatch.setattr(events, "MAX_STREAMS", 1)
    monkeypatch.setattr(events, "SEND_PATIENCE", 0.2)
    monkeypatch.setattr(events, "as_text", lambda _: "x" * 100_000)  # to fill the buffers soon
    service = serve()
    api, address = Api(service.url), urlsplit(service.url)
    with closing(socket.create_connection((address.hostname, address.port), PATIENCE)) as reader:
        head = f"GET /api/v1/events HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}"
        reader.sendall(f"{head}\r\n\r\n".encode())
        assert reader.recv(12) == b"HTTP/1.1 200"
        for number in range(500):
            service.fleet.handle(commands.Pin("a", not number % 2))
        api.post("tasks", task("t", "mid"))
        wait_for(lambda: api.get("tasks/t").body["status"] == "done", "the task")

        def is_dropped():
            with api.open("GET", "events") as reply:
                return reply.status == 200

        wait_for(is_dropped, "the reader's place")
