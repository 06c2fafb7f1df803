"""A pause leaves no robot where nobody may wait, as in a door: it drives on until it is out."""

from __future__ import annotations

from ..claim import NO_ARC
from .lanes import Lanes
from .robot import Phase, TrafficRobot


def must_drive_on(robot: TrafficRobot, lanes: Lanes) -> bool:
    """Whether a halt now could bring it to rest beside one of the lanes' `no_waiting` vertices."""
    claim = robot.claim
    if not (lanes.no_waiting and claim and robot.phase is Phase.PLANNED):
        return False
    if not claim.moves:
        return lacks_way_out(robot, lanes)
    distance, way_to_stop = -claim.along, robot.record.way_to_stop()
    for move in claim.moves:
        if distance > way_to_stop:
            break
        if move.arc != NO_ARC and not lanes.no_waiting.isdisjoint(lanes.arcs[move.arc].tolist()):
            return True
        distance += move.length
    return False


def lacks_way_out(robot: TrafficRobot, lanes: Lanes) -> bool:
    """Whether its claim ends at such a vertex, as at a sharp corner, and its plan leads on."""
    leads_on = robot.schedule and robot.schedule.moves_left and not robot.call
    return bool(leads_on and robot.vertex in lanes.no_waiting)
