"""A disk that can be held or filled, servers on loopback, and a client of their API."""

import http.client
import json
import re
import shutil
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from jsonschema import Draft202012Validator

from ccbs_planner.fleet import Policy
from ccbs_planner.formats.shift import read_shift
from ccbs_planner.service.control_loop import run_fleet
from ccbs_planner.service.http.server import HttpServer
from ccbs_planner.service.http.settings import HttpSettings
from ccbs_planner.service.journal import Journal, file
from ccbs_planner.service.simulated_site import TRACKING, SimulatedSite, fleet_file_of

PATIENCE = 60  # seconds
TOKEN, READ_TOKEN = "the-operators-token", "the-readers-own-token"
CROSS = {
    "roadmap": {
        "vertices": {"west": [0, 0], "mid": [4, 0], "east": [8, 0], "up": [4, 3], "down": [4, -3]},
        "edges": [["west", "mid"], ["mid", "east"], ["mid", "up"], ["mid", "down"]],
    },
    "robots": [
        {"name": "a", "start": "west", "radius": 0.3, "speed": 2},
        {"name": "b", "start": "down", "radius": 0.3, "speed": 2},
    ],
}


def task(name, *goals, **keys):
    return {"id": name, "stops": list(goals or ("up", "east"))} | keys


def save_scenario(folder, scenario=CROSS):
    (folder / "site.json").write_text(json.dumps(scenario))
    return folder / "site.json"


class Disk:
    """Stands between SQLite and each commit of the journal that was opened last."""

    def __init__(self, monkeypatch):
        connect = file.connect_to_write

        def connect_and_watch(path):
            self.path, self._database = path, connect(path)
            self._open, self.is_waiting = gate, waiting = threading.Event(), threading.Event()
            gate.set()

            def watch(statement):
                if statement == "COMMIT" and not gate.is_set():
                    waiting.set()
                    gate.wait(PATIENCE)
                    waiting.clear()

            self._database.set_trace_callback(watch)
            return self._database

        monkeypatch.setattr(file, "connect_to_write", connect_and_watch)

    def hold(self):
        self._open.clear()

    def release(self):
        self._open.set()

    def fill(self):
        """No page more can be had. The journal must be idle."""
        self._database.execute("PRAGMA max_page_count = 1").fetchall()

    def make_room(self):
        self._database.execute("PRAGMA max_page_count = 1000000").fetchall()

    def copy_to(self, path):
        """The files as a kill would leave them. The journal must be idle, or held."""
        for suffix in ("", "-wal"):
            shutil.copy(f"{self.path}{suffix}", f"{path}{suffix}")


class Reply(NamedTuple):
    status: int
    body: Any
    headers: http.client.HTTPMessage

    @property
    def message(self):
        return self.body["message"]


class Api:
    """It holds every answer against the server's own OpenAPI document."""

    def __init__(self, url, token=TOKEN, tls=None):
        self._address, self._token, self._tls = urlsplit(url).netloc, token, tls
        self.document = None
        self.document = self.get("openapi.json").body

    def connect(self):
        if self._tls:
            return http.client.HTTPSConnection(self._address, timeout=PATIENCE, context=self._tls)
        return http.client.HTTPConnection(self._address, timeout=PATIENCE)

    @contextmanager
    def open(self, method, path, body=None, **headers):
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        headers = {key.replace("_", "-"): value for key, value in headers.items()}
        with closing(self.connect()) as connection:
            headers = {"Authorization": f"Bearer {self._token}"} | headers
            connection.request(method, f"/api/v1/{path}", data, headers)
            with connection.getresponse() as response:
                yield response

    def call(self, method, path, body=None, **headers):
        with self.open(method, path, body, **headers) as response:
            is_json = response.headers.get_content_type() == "application/json"
            content = json.load(response) if is_json else response.read().decode()
        reply = Reply(response.status, content, response.headers)
        if self.document and (operation := self._operation(method, path)):
            ((media_type, stated),) = operation["responses"][str(reply.status)]["content"].items()
            assert media_type == reply.headers.get_content_type()
            self._validate(reply.body, stated)
            if reply.status < 300 and isinstance(body, dict) and "requestBody" in operation:
                self._validate(body, operation["requestBody"]["content"]["application/json"])
        return reply

    def get(self, path, **headers):
        return self.call("GET", path, **headers)

    def post(self, path, body=None, **headers):
        return self.call("POST", path, body, **headers)

    def events(self, until, path="events", **headers):
        """From the stream, up to the first for which `until` holds."""
        events, deadline = [], time.monotonic() + PATIENCE
        with self.open("GET", path, **headers) as stream:
            assert stream.status == 200
            for line in stream:
                assert time.monotonic() < deadline, f"it has not come after {events}"
                if line.startswith(b"id: "):
                    events.append(json.loads(stream.readline().removeprefix(b"data: ")))
                    assert events[-1]["number"] == int(line[4:])
                    if until(events[-1]):
                        return events
        raise AssertionError(f"the stream has ended after {events}")

    def reaches(self, task_id, status):
        def is_it(event):
            return event.get("task") == task_id and event["status"] in (status, "failed")

        assert self.events(is_it)[-1]["status"] == status
        return self.get(f"tasks/{task_id}").body

    def _operation(self, method, path):
        for template, operations in self.document["paths"].items():
            pattern = re.sub(r"\{\w+\}", "[^/]+", template)
            if re.fullmatch(pattern, f"/api/v1/{path.partition('?')[0]}"):
                return operations.get(method.lower())
        return None

    def _validate(self, value, content):
        schema = content.get("schema", {}) | {"components": self.document["components"]}
        Draft202012Validator(schema).validate(value)


class Service:
    """What `ccbs serve --simulate` puts together, on threads of this process."""

    def __init__(self, folder, scenario=CROSS, kept_tasks=1000, policy=Policy(), **settings):
        shift = read_shift(save_scenario(folder, scenario))
        members = fleet_file_of(shift)
        settings = {"token": TOKEN, "read_token": READ_TOKEN} | settings
        self._http = HttpServer(HttpSettings("127.0.0.1", 0, **settings))
        self.journal = Journal(folder / "fleet.db", members, kept_tasks)
        self._site = site = SimulatedSite(shift, members, policy, self.journal)
        self.fleet, self.url, self._stopped = site.fleet, self._http.url, threading.Event()
        self.links = site.links
        self.journal.recall([]).result(PATIENCE)  # The first step is on disk.
        self._http.start(site.fleet, self.journal)
        loop = site.fleet, site.step, TRACKING.period / 20, self._stopped.is_set
        self._control = threading.Thread(target=run_fleet, args=loop, daemon=True)
        self._control.start()

    def close(self):
        self._stopped.set()
        self._control.join()
        self._site.close(keep_tasks=True)
        self._http.close()


class ServerProcess:
    """The real command. It is ready when this returns."""

    def __init__(self, folder, *options):
        if not Path(folder, "site.json").exists():
            save_scenario(folder)
        Path(folder, "token").write_text(TOKEN + "\n")
        words = "serve site.json --simulate --clock-rate 20 --http 0 --token-file token".split()
        self.process = subprocess.Popen(
            [sys.executable, "-m", "ccbs_planner.cli", *words, "--journal", "fleet.db", *options],
            cwd=folder,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.api = Api(self.process.stdout.readline().split()[-1])

    def close(self):
        self.process.kill()
        self.process.communicate()
