"""Drives a plan: on schedule while the robots are on time, and safely when they are late."""

from importlib import import_module
from typing import Any

from .executor import Executor
from .handover import Handover
from .progress import RobotProgress, State
from .settings import Tracking, Vehicle

# Programs import these from here too. They live a layer above, so they are loaded when asked for.
_IN_SIMULATION = ("KinematicFleet", "Outcome", "Stalls", "simulate")

__all__ = ["Executor", "Handover", "RobotProgress", "State", "Tracking", "Vehicle"]
__all__ += _IN_SIMULATION


def __getattr__(name: str) -> Any:
    if name not in _IN_SIMULATION:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("ccbs_planner.simulation"), name)
