"""A fleet and vehicles that hold it to VDA 5050, with no broker and on a simulated clock."""

import cmath
import itertools
import json
import math
import time

from ccbs_planner.fleet import Policy, Stop, Task
from ccbs_planner.fleet.commands import SetRoadmap, Submit
from ccbs_planner.fleet.fleet import Fleet
from ccbs_planner.fleet.robots import FleetLinks
from ccbs_planner.fleet.settings import FleetSettings
from ccbs_planner.formats import read_roadmap
from ccbs_planner.formats.fleet_file import FleetFile
from ccbs_planner.links.vda5050.link import Vda5050Link
from ccbs_planner.service.journal import Journal

PERIOD, RADIUS = 0.1, 0.4
# Two-way lanes. The one from b to c bends round the corner (8, 0), close by the end of a spur.
NODES = {"a": 0, "b": 4, "c": 8 + 4j, "d": 4j, "e": 4 + 4j, "spur": 7.5 + 0.5j, "far": 7.5 - 3j}
NODES |= {"p": -3, "q": -3 + 4j, "r": 11 + 4j, "rack": -3j, "dock": 4 + 7j}
LANES = "a-b b-c c-e e-d d-a b-e a-p d-q c-r a-rack e-dock b-far far-spur".split()
BEND = [NODES["b"], 8, NODES["c"]]


def xy(point):
    return {"x": complex(point).real, "y": complex(point).imag}


def make_layout(folder, bay=False, **edge_rules):
    """With `bay`, no vehicle may turn in the rack, nor on the way there."""
    horn = {"actionType": "horn", "requirementType": "REQUIRED", "blockingType": "NONE"}
    nodes = [
        {
            "nodeId": name,
            "mapId": "yard" if name == "dock" else "hall",
            "nodePosition": xy(at),
            "vehicleTypeNodeProperties": [
                {"vehicleTypeId": "T", "actions": [horn] * (name == "a")}
            ],
        }
        for name, at in NODES.items()
    ]
    edges = []
    for start, end in (
        ends[::way] for lane in LANES for ends in [lane.split("-")] for way in (1, -1)
    ):
        rules = {"vehicleTypeId": "T", "maxSpeed": 1.0, **edge_rules}
        if bay and "rack" in (start, end):
            key = f"rotationAt{'Start' if start == 'rack' else 'End'}NodeAllowed"
            rules |= {"rotationAllowed": False, key: "NONE"}
        if {start, end} == {"b", "c"}:
            points = [xy(at) for at in BEND[:: 1 if start == "b" else -1]]
            rules["trajectory"] = {"degree": 2, "knotVector": [0] * 3 + [2] * 3}
            rules["trajectory"]["controlPoints"] = points
        edges.append({"edgeId": f"{start}-{end}", "startNodeId": start, "endNodeId": end})
        edges[-1]["vehicleTypeEdgeProperties"] = [rules]
    layout = {"layouts": [{"layoutId": "l", "layoutLevelId": "0", "nodes": nodes, "edges": edges}]}
    (folder / "site.lif.json").write_text(json.dumps(layout))
    return folder / "site.lif.json"


class Vehicle:
    """It drives at 1 m/s. An order that breaks a rule fails the test.

    A `guided` one knows only the layout, and tells its last node and, if it `counts`, the metres
    since. A `quiet` one ignores `stateRequest`. A cancel breaks off a running action.
    """

    def __init__(self, start, version="2.1", guided=False, counts=True, quiet=False, most=0):
        self.version, self.is_3, self.guided = version, version == "3.0", guided
        self.counts, self.quiet, self.most = counts, quiet, most
        self.at, self.yaw, self.driven = complex(NODES[start]), 0.0, 0.0
        self.last = {"nodeId": start if guided else "", "sequenceId": 0}
        self.order, self.ahead, self.way, self.cancel = ("", 0), [], [], ""
        self.actions, self.instant, self.due, self.errors = {}, {}, [], []
        self.stopped = self.refuses = False
        self.turns_in_the_bay = 0
        self.ran, self.failing, self.outbox = [], set(), []
        self._count, self._told, self._age, self._left = itertools.count(), None, 0.0, 0.0

    def key(self, old, new):
        return new if self.is_3 else old

    def hear(self, kind, message):
        if kind == "order":
            return self._take(message)
        for action in message["actions"]:
            kind, key = action["actionType"], action["actionId"]
            if kind == "stateRequest" and self.quiet:
                continue
            if kind == "clearInstantActions":
                self.instant = {k: v for k, v in self.instant.items() if v == "RUNNING"}
            if kind == "factsheetRequest":
                self._send("factsheet", self._factsheet())
            if kind == "trigger":
                assert self.is_3
                self._left = 0.0
            if kind == "cancelOrder":
                self.due, self.cancel = [], key
                self.actions = {
                    k: v if v == "FINISHED" else "FAILED" for k, v in self.actions.items()
                }
            self.instant[key] = "RUNNING" if kind == "cancelOrder" else "FINISHED"
        return None

    def _take(self, message):
        order, (first, *nodes) = (message["orderId"], message["orderUpdateId"]), message["nodes"]
        if self.refuses:
            error = {"errorType": self.key("orderError", "NO_ROUTE_TO_TARGET")}
            named = {"referenceKey": "orderId", "referenceValue": order[0]}
            self.errors = [error | {"errorLevel": "WARNING", "errorReferences": [named]}]
        if self.refuses or order == self.order:
            return
        base = [step for step in self.ahead if step[1]["released"]]
        if is_new := order[0] != self.order[0]:
            assert not (self.ahead or self.due or order[1] or first["sequenceId"])
            reach = first["nodePosition"]["allowedDeviationXY"]
            assert abs(self._place(first) - self.at) <= (reach["a"] if self.is_3 else reach)
            self.actions, self.instant = {}, self.instant if self.is_3 else {}
        else:
            assert first == (base[-1][1] if base else self.last)
        for start, edge, end in zip(message["nodes"], message["edges"], nodes):
            assert not self.guided or edge["edgeId"] == f"{start['nodeId']}-{end['nodeId']}"
            assert not self.guided or ("trajectory" in edge) == (edge["edgeId"] in ("b-c", "c-b"))
            assert ("startNodeId" in edge) != self.is_3
        self.order, self.ahead, self.errors = order, base + list(zip(message["edges"], nodes)), []
        assert len(self.ahead) <= (self.most or math.inf)
        for node in message["nodes"][0 if is_new else 1 :]:
            self.actions |= {action["actionId"]: "WAITING" for action in node["actions"]}
        if is_new:
            self._reach(first)

    def _place(self, node):
        at = node["nodePosition"]
        return NODES[node["nodeId"]] if self.guided else complex(at["x"], at["y"])

    def _reach(self, node):
        self.last, self.driven, self.way = node, 0.0, []
        self.due += [] if self.cancel else node["actions"]

    def step(self):
        if self.due and not self.stopped:
            self._act(self.due[0])
        if self.cancel and not (self.guided and self.way):
            self.instant[self.cancel], self.ahead, self.way, self.cancel = "FINISHED", [], [], ""
        held = self.stopped or any(action["blockingType"] != "NONE" for action in self.due)
        if driving := bool(self.ahead and self.ahead[0][1]["released"] and not held):
            self._drive(*self.ahead[0])
        self._report(driving and bool(self.way))

    def _act(self, action):
        key, kind = action["actionId"], action["actionType"]
        if self.actions[key] == "WAITING":
            self.actions[key], self._left = (
                "RUNNING",
                {"horn": 0.3, "waitForTrigger": 1e9}.get(kind, 20.0),
            )
            self.ran += [] if kind == "horn" else [(kind, self.at)]
        self._left -= PERIOD
        if self._left <= 0:
            self.actions[self.due.pop(0)["actionId"]] = (
                "FAILED" if kind in self.failing else "FINISHED"
            )

    def _drive(self, edge, node):
        if not self.way:
            self.way = [self._place(node)]
            if self.guided and "trajectory" in edge:
                a, b, c = (complex(p["x"], p["y"]) for p in edge["trajectory"]["controlPoints"])
                shares = [n / 50 for n in range(1, 51)]
                self.way = [(1 - t) ** 2 * a + 2 * t * (1 - t) * b + t * t * c for t in shares]
        left = PERIOD
        while self.way and left > 0:
            if metres := min(abs(leg := self.way[0] - self.at), left):
                yaw = math.remainder(cmath.phase(leg) + edge.get("orientation", 0), math.tau)
                if self.at.real == 0 and self.at.imag < -0.01 and math.cos(yaw - self.yaw) < 0.9:
                    self.turns_in_the_bay += 1
                self.at, self.yaw = self.at + metres * leg / abs(leg), yaw
            self.driven, left = self.driven + metres, left - metres
            if abs(self.way[0] - self.at) < 1e-9:
                self.way.pop(0)
        if not self.way:
            self._reach(self.ahead.pop(0)[1])

    def _report(self, driving):
        def listed(actions):
            return [{"actionId": k, "actionStatus": v} for k, v in actions.items()]

        def part(entry, key):
            return {each: entry[each] for each in (key, "sequenceId", "released")}

        stop = {self.key("eStop", "activeEmergencyStop"): "REMOTE" if self.stopped else "NONE"}
        level = {self.key("batteryCharge", "stateOfCharge"): 80, "charging": False}
        state = {
            "orderId": self.order[0],
            "orderUpdateId": self.order[1],
            "lastNodeId": self.last["nodeId"],
            "lastNodeSequenceId": self.last["sequenceId"],
            "nodeStates": [part(node, "nodeId") for _, node in self.ahead],
            "edgeStates": [part(edge, "edgeId") for edge, _ in self.ahead],
            "actionStates": listed(self.actions if self.is_3 else self.actions | self.instant),
            "driving": driving,
            "operatingMode": "AUTOMATIC",
            "errors": self.errors,
            "safetyState": stop | {"fieldViolation": False},
            self.key("batteryState", "powerSupply"): level,
        } | ({"instantActionStates": listed(self.instant)} if self.is_3 else {})
        self._age += PERIOD
        if state != self._told or self._age > (30 if self.quiet else 1):
            self._told, self._age = dict(state), 0.0
            if not self.guided:
                pose = xy(self.at) | {"theta": self.yaw, "mapId": "hall"}
                pose[self.key("positionInitialized", "localized")] = True
                state[self.key("agvPosition", "mobileRobotPosition")] = pose
            elif self.counts:
                state["distanceSinceLastNode"] = self.driven
            self._send("state", state)

    def _factsheet(self):
        limits = {self.key("maxArrayLens", "maximumArrayLengths"): {"state.nodeStates": self.most}}
        return {"protocolLimits": limits}

    def _send(self, kind, body):
        header = {"headerId": next(self._count), "timestamp": "2026-01-01T00:00:00.00Z"}
        header |= {"version": f"{self.version}.0", "manufacturer": "M", "serialNumber": "any"}
        self.outbox.append((kind, header | body))


class Site(FleetLinks):
    """It is the links' connection too. `messages` has all, each with its version and topic."""

    waits_for_disk = True

    def __init__(self, folder, journal=False, bay=False, **vehicles):
        self.vehicles, self.messages, self.now, self.gap = vehicles, [], 1000.0, math.inf
        self.session, self.problem, self._links = 1, "", {}
        robots = [{"name": name, "version": each.version} for name, each in vehicles.items()]
        usual = {"link": "vda5050", "manufacturer": "M", "radius": RADIUS, "speed": 1}
        fleet = {
            "broker": {"host": "127.0.0.1"},
            "defaults": usual | {"strict": True, "reverses": bay},
        }
        (folder / "fleet.json").write_text(json.dumps(fleet | {"robots": robots}))
        self._layout = read_roadmap(make_layout(folder, bay, rotationAllowed=True))
        self._file = FleetFile(folder / "fleet.json", {}, self._layout)
        self._journal_file, self.journal = journal and folder / "fleet.db", None
        self.restart()

    def restart(self):
        """As after a kill: the vehicles are told nothing."""
        self.close()
        self.journal = Journal(self._journal_file, self._file) if self._journal_file else None
        settings = FleetSettings(policy=Policy(), simulated=True)
        self.fleet = Fleet(self, settings, self._file, store=self.journal)
        self.fleet.apply(SetRoadmap(self._layout))

    def close(self):
        if self.journal:
            self.journal.close()

    def add(self, member):
        link = self._links[member.vehicle.name] = Vda5050Link(member, self)
        return link

    def change(self, member, link):
        link.use_layout(member.vda5050)

    def publish(self, topic, payload):
        *_, name, kind = topic.split("/")
        self.messages.append((self.vehicles[name].version, kind, message := json.loads(payload)))
        self.vehicles[name].hear(kind, message)

    def step(self, serving=True):
        self.now += PERIOD
        for name, vehicle in self.vehicles.items():
            vehicle.step()
            for kind, message in vehicle.outbox if self.session and serving else ():
                self.messages.append((vehicle.version, kind, message))
                self._links[name].inbox.put(kind, json.dumps(message).encode(), False)
            vehicle.outbox.clear()
        for one, other in itertools.combinations(self.vehicles.values(), 2):
            assert abs(one.at - other.at) > 2 * RADIUS
        if serving:
            self.fleet.step(self.now)
            written = []
            self.fleet.once_settled(lambda: written.append(True))
            while self.waits_for_disk and not written:
                time.sleep(0.001)
                self.fleet.serve()

    def run(self, seconds, serving=True):
        for _ in range(round(seconds / PERIOD)):
            self.step(serving)

    def until(self, condition, seconds=600):
        for _ in range(round(seconds / PERIOD)):
            self.step()
            if condition():
                return
        raise AssertionError(f"{self.fleet.view.statuses()} {self.fleet.view.open_tasks()}")

    def submit(self, task_id, robot="", **stops):
        """Each stop is a node, and the action to do there or None."""
        stops = [Stop(at, actions=[{"type": kind}] if kind else ()) for at, kind in stops.items()]
        self.fleet.apply(Submit(Task(task_id, stops, robot)))

    def ended(self, task_id, seconds=600):
        self.until(lambda: self.fleet.view.task(task_id).status.ended, seconds)
        return self.fleet.view.task(task_id)

    def ran(self):
        return sorted(kind for each in self.vehicles.values() for kind, _ in each.ran)
