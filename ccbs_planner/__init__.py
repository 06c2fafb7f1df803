"""Collision-free, timestamped trajectories for fleets of disk-shaped robots."""

from .model.errors import InputError, PlanningError
from .model.options import Options
from .model.plan import Plan, Progress, Status
from .model.problem import Closures, Problem, Robot
from .model.roadmap import Edge, Obstacle, Roadmap, Zone
from .model.trajectory import Trajectory, Waypoint
from .model.vehicle import Vehicle
from .planning.planner import plan
from .verify.verifier import Verdict, verify

__all__ = [
    "Closures",
    "Edge",
    "InputError",
    "Obstacle",
    "Options",
    "Plan",
    "PlanningError",
    "Problem",
    "Progress",
    "Roadmap",
    "Robot",
    "Status",
    "Trajectory",
    "Vehicle",
    "Verdict",
    "Waypoint",
    "Zone",
    "plan",
    "verify",
]
