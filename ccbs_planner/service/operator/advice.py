"""What an operator can do about each kind of trouble."""

from __future__ import annotations

from ...fleet.reports import Cause

STUCK = "Clear its way, or repair it. It goes on by itself, by another way if it can."
BLOCKED = "Clear the lane. Robots go round it, and try it again later."
WARNING = "Have the robot looked at. It goes on working."
SILENT = "Check its power and its connection. If it stays off, carry it away and remove it."
FAULT = "Clear the fault at the robot. It goes on by itself."
LOCKED_IN = "Move the robot that is named away by hand."
OFF_LANE = "Make room around it, or put it down on a free lane."
LOW_BATTERY = "See that it can reach a free charger and is not paused. Or charge it by hand."
LEFT_LOADED = "Give it a task that drops the load. Until then it takes no other work."
LATE = "Raise the priority of what has not begun, or warn those who wait for it."
LATE_AND_BEGUN = "It is under way. Warn those who wait for it."
STORE = "Free some space on the server's disk, or repair it. New commands are refused until then."
LINK = "Check the broker and the network. The server connects again by itself."
LOGBOOK = "Check the server's disk. If the file is damaged, delete it and restart the server."
GATE = "Have it seen to. Robots go round where they can, and use it again once it works."
MANY = "Look for one cause that they share. The lists of robots and tasks have them all."

_FOR_CAUSE = {
    Cause.CUT_OFF: "Open the lane, or clear what is in the way.",
    Cause.NO_ROOM: "Send the robots that stand in the way elsewhere.",
    Cause.NO_ROBOT: "Bring a robot that can do it into service, or open a way to its stops.",
    Cause.NO_CHARGE: "Open a way to a charger, or split the task into shorter ones.",
    Cause.ROBOT_PAUSED: "Resume the robot.",
    Cause.ROBOT_LOADED: "Give the robot a task that drops its load.",
    Cause.LOCKED_IN: LOCKED_IN,
    Cause.ACTION_FAILED: "Check the load and the station.",
    Cause.UNKNOWN_STOP: "Correct its stops.",
    Cause.ROBOT_LEFT: "Find out where its load is.",
    Cause.LOST: "Find out how far it had come.",
    Cause.NOT_RELEASED: "Find out why nobody came to the robot.",
    Cause.EARLIER_UNDONE: "See to the task that it follows first.",
    Cause.ROBOT_STUCK: "Clear the robot's way, or repair it.",
    Cause.ROBOT_SILENT: "Check the robot's power and its connection.",
    Cause.ROBOT_FAULT: "Clear the fault at the robot.",
    Cause.ROBOT_JOINING: "Put the robot down on a free lane.",
}
_FOR_ANY_CAUSE = "Remove the cause."


def for_held_up(cause: Cause) -> str:
    return f"{_FOR_CAUSE.get(cause, _FOR_ANY_CAUSE)} Or cancel the task."


def for_failed(cause: Cause) -> str:
    return f"{_FOR_CAUSE.get(cause, _FOR_ANY_CAUSE)} Then try the task again."
