"""Simulated robots and worlds, to try a plan or a fleet without real ones."""

from .kinematics import KinematicFleet, Stalls
from .plan_run import Outcome, simulate

__all__ = ["KinematicFleet", "Outcome", "Stalls", "simulate"]
