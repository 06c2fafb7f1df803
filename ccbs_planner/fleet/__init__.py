"""Tasks over time: who goes where, who makes way, and what to do when a robot fails."""

from ..model.battery import Battery
from ..model.task import Stop, Task
from .coordinator import Coordinator
from .dispatch.rule import AssignmentRule, Offers
from .gate_link import GateLink, GateState
from .link import BatteryReading, Observation, RobotLink, Route, RouteNode
from .policy import Policy
from .reports import Cause, GateReport, RobotReport, RobotState, TaskReport, TaskStatus

__all__ = [
    "AssignmentRule",
    "Battery",
    "BatteryReading",
    "Cause",
    "Coordinator",
    "GateLink",
    "GateReport",
    "GateState",
    "Observation",
    "Offers",
    "Policy",
    "RobotLink",
    "RobotReport",
    "RobotState",
    "Route",
    "RouteNode",
    "Stop",
    "Task",
    "TaskReport",
    "TaskStatus",
]
