"""All that the executor node decides, free of ROS.

A fleet is driven in one of two ways. `PlanDriver` has the planner make one plan for some goals,
and drives it. `TaskDriver` runs the coordinator, which plans all the time and copes with tasks,
closures and failing robots. `Drivers` switches between them, only at rest. `Supervisor` takes
the orders.
"""

from .goals import Answer, Goal, GoalRequest
from .plan_driver import Planner, PlanningRequest
from .settings import SupervisorSettings
from .status import RobotStatus
from .supervisor import Supervisor

__all__ = [
    "Answer",
    "Goal",
    "GoalRequest",
    "Planner",
    "PlanningRequest",
    "RobotStatus",
    "Supervisor",
    "SupervisorSettings",
]
