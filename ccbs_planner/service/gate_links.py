"""Makes the link that the fleet file names for each lift and door."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..fleet.gate_link import GateLink, GateState
from ..formats.fleet_file import FleetFile
from ..formats.gate_settings import GateSettings
from ..formats.source import warn
from ..links.mqtt_gate import MqttGate
from ..model.building import Door, Lift
from ..model.errors import InputError, shown, suggestion
from ..model.roadmap import Roadmap
from ..simulation.gates import SimulatedDoor, SimulatedLift

RmfLinks = Callable[[Lift | Door, GateSettings], GateLink]


class GateLinks:
    """Open-RMF's links need ROS, so a node has to bring them."""

    def __init__(self, file: FleetFile, rmf: RmfLinks | None = None) -> None:
        if file.building.uses("rmf") and rmf is None:
            raise InputError("the fleet file's building has `link: rmf`, which needs ROS")
        self._settings, self._rmf = file.building, rmf
        self._links: dict[tuple[str, bool], GateLink | None] = {}
        self._roadmap: Roadmap | None = None
        self.connection = None
        if file.broker and file.building.uses("mqtt"):
            from ..links.mqtt import MqttConnection  # paho is optional.

            self.connection = MqttConnection(file.broker, quiet=True)

    def use(self, roadmap: Roadmap) -> None:
        self._roadmap, known = roadmap, roadmap.building.gate_names
        self._links = {k: link for k, link in self._links.items() if not isinstance(link, _StandIn)}
        for name in (each for each in self._settings.own if each not in known):
            hint = suggestion(name, known)
            warn("the fleet file", f"the roadmap has no lift or door {shown(name)}{hint}")

    def link(self, gate: Lift | Door) -> GateLink | None:
        if (key := (gate.name, isinstance(gate, Lift))) not in self._links:
            self._links[key] = self._new_link(gate, self._settings.of(gate.name))
        return self._links[key]

    def close(self) -> None:
        if self.connection:
            self.connection.close()

    def _new_link(self, gate: Lift | Door, settings: GateSettings) -> GateLink | None:
        assert self._roadmap
        if settings.link == "rmf" and self._rmf:
            return self._rmf(gate, settings)
        if settings.link == "mqtt" and self.connection:
            link = MqttGate(settings, self.connection.publish)
            self.connection.listen([(link.state_topic, 0)], link.put)
            return link
        return _StandIn(gate, self._roadmap) if settings.link == "simulated" else None


class _StandIn(GateLink):
    """A simulated one on the fleet's clock, for rehearsals. It carries nobody."""

    def __init__(self, gate: Lift | Door, roadmap: Roadmap) -> None:
        self._gate = SimulatedLift(gate, roadmap) if isinstance(gate, Lift) else SimulatedDoor(gate)
        self._now = math.inf

    def observe(self, now: float) -> GateState | None:
        seconds, self._now = max(now - self._now, 0.0), now
        if isinstance(self._gate, SimulatedLift):
            self._gate.step(seconds, np.empty((0, 3)))
        else:
            self._gate.step(now, seconds)
            del self._gate.periods[:-1]
        return self._gate.observe(now)

    def request(self, level: str, now: float) -> None:
        self._gate.request(level, now)

    def release(self, now: float) -> None:
        self._gate.release(now)
