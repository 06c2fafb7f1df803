"""The soak's judge of lifts and doors."""

import numpy as np
from scipy.spatial.distance import cdist

IN_CABIN, NEAR_CABIN = 0.3, 3.2  # metres from its vertex
NEAR_DOOR = 1.2  # metres; no robot waits there
LONGEST_STAY = 150.0  # seconds in a cabin, with no incident
LEFT_OPEN = 20.0  # seconds


class BuildingJudge:
    """`gates` are the simulated ones, which know when they are really open."""

    def __init__(self, shift, gates):
        building, self._gates = shift.roadmap.building, gates
        self._names = [robot.vehicle.name for robot in shift.robots]
        self._radii = np.array([robot.vehicle.radius for robot in shift.robots])
        self._cabins = {e.name: [shift.position(at) for at in e.cabins] for e in building.lifts}
        self._doors = {
            door.name: np.mean([shift.position(end) for end in door.edges[0]], axis=0)
            for door in building.doors
        }
        self._building, self._inside, self._used_at = building, {}, {}

    def is_in_a_gate(self, place):
        cabins = [cabin for each in self._cabins.values() for cabin in each]
        at_door = (cdist([place], list(self._doors.values())) <= NEAR_DOOR).any()
        return at_door or (cdist([place], cabins) <= NEAR_CABIN).any()

    def fault(self, now, places, incident):
        for name, cabins in self._cabins.items():
            rows = np.flatnonzero((cdist(places, cabins) <= IN_CABIN).any(axis=1)).tolist()
            if len(rows) > 1:
                return f"two robots in the lift {name}"
            rider, since = self._inside.pop(name, (None, now))
            if rows:
                self._inside[name] = rows[0], now if incident or rider != rows[0] else since
            if rows and rider != rows[0] and not self._is_open_at(name, places[rows[0]], now):
                return f"{self._names[rows[0]]} enters the lift {name}, which is not there and open"
            if now - since > LONGEST_STAY:
                return f"a robot stays in the lift {name}"
        for name, middle in self._doors.items():
            inside = np.flatnonzero(np.hypot(*(places - middle).T) < self._radii)
            is_open = self._gates.doors[name].is_open
            if len(inside) and not is_open:
                return f"{self._names[inside[0]]} is in the door {name}, which is not open"
            if len(inside) or not is_open:
                self._used_at[name] = now
            elif now - self._used_at.setdefault(name, now) > LEFT_OPEN:
                return f"the door {name} is left open"
        return ""

    def _is_open_at(self, name, place, now):
        """One that has just broken down is as it was."""
        lift = self._gates.lifts[name]
        state = lift.observe(now)
        level = self._building.level_at(complex(*place)).name
        return lift.broken or (state.open and state.level == level)
