"""A VDA 5050 link whose vehicle a test plays, message by message."""

import json

from ccbs_planner.fleet.link import Route, RouteNode
from ccbs_planner.formats.fleet_file import FleetFile
from ccbs_planner.links.vda5050.link import Vda5050Link


def lane(first, last, stop=None):
    nodes = [RouteNode(n, n / 2, 0.0, speed_limit=0.8) for n in range(first, last + 1)]
    return [*nodes[:-1], nodes[-1]._replace(stop=stop)]


class Bench:
    """A link, and the other end of its connection."""

    def __init__(self, folder, settings="", layout=""):
        (folder / "fleet.yaml").write_text(
            f"broker: {{host: 127.0.0.1}}\n{layout}\n"
            "defaults: {radius: 0.4, speed: 1, link: vda5050, manufacturer: M}\n"
            f"robots: [{{name: a, {settings}}}]"
        )
        self.session, self.problem, self.now = 1, "", 0.0
        self.orders, self.instant, self.sent = [], [], []
        self.link = Vda5050Link(FleetFile(folder / "fleet.yaml", {}).members[0], self)
        self.state = {
            "headerId": 0,
            "orderId": "",
            "orderUpdateId": 0,
            "lastNodeId": "",
            "lastNodeSequenceId": 0,
            "nodeStates": [],
            "edgeStates": [],
            "actionStates": [],
            "errors": [],
            "driving": False,
            "operatingMode": "AUTOMATIC",
            "safetyState": {"eStop": "NONE", "fieldViolation": False},
            "agvPosition": {"x": 0, "y": 0, "theta": 0, "positionInitialized": True},
        }
        self.state["agvPosition"]["mapId"] = "hall"

    def publish(self, topic, payload):
        self.sent.append((topic, message := json.loads(payload)))
        if topic.endswith("/order"):
            self.orders.append(message)
        else:
            self.instant += message["actions"]

    def wait(self, seconds=0.0):
        for _ in range(round(seconds * 10)):
            self.link.observe(self.now)
            self.now += 0.1
        return self.link.observe(self.now)

    def receive(self, kind, message, retained=False):
        payload = message if isinstance(message, bytes) else json.dumps(message).encode()
        self.link.inbox.put(f"uagv/v2/M/a/{kind}", payload, retained)
        return self.wait()

    def say(self, **changes):
        count = self.state["headerId"] + 1
        self.state = self.state | {"timestamp": f"2026-01-01T00:00:00.{count:04}Z"}
        self.state |= {"headerId": count} | changes
        return self.receive("state", self.state)

    def asked(self, kind):
        return [action["actionId"] for action in self.instant if action["actionType"] == kind]

    def cancelled(self, *actions):
        done = {"actionId": self.asked("cancelOrder")[-1], "actionStatus": "FINISHED"}
        return self.say(nodeStates=[], driving=False, actionStates=[done, *actions])

    def drive(self, nodes, horizon=()):
        self.link.drive(Route(nodes, lambda: horizon), self.now)
        return self.orders[-1] if self.orders else None

    def accept(self):
        order = self.orders[-1]
        self.actions = [action for node in order["nodes"] for action in node["actions"]]
        return self.say(
            orderId=order["orderId"],
            orderUpdateId=order["orderUpdateId"],
            nodeStates=order["nodes"][1:],
            actionStates=self.action_states("WAITING"),
            errors=[],
        )

    def action_states(self, status):
        return [{"actionId": each["actionId"], "actionStatus": status} for each in self.actions]

    def reach(self, status="FINISHED"):
        end = [node for node in self.orders[-1]["nodes"] if node["released"]][-1]
        return self.say(
            lastNodeId=end["nodeId"],
            lastNodeSequenceId=end["sequenceId"],
            nodeStates=[node for node in self.state["nodeStates"] if not node["released"]],
            actionStates=self.action_states(status),
        )

    def refuse(self):
        named = [{"referenceKey": "orderId", "referenceValue": self.orders[-1]["orderId"]}]
        error = {"errorType": "orderError", "errorLevel": "WARNING", "errorReferences": named}
        self.say(errors=[error | {"errorDescription": "no forks"}])
        return self.wait(1.1)

    def joined(self):
        assert not self.say().halted
        assert self.cancelled().halted
        return self
