"""Who is in the fleet, and how each is reached: the robots of a fleet file, or of a scenario."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..model.battery import Battery
from ..model.errors import InputError, check_name, located, shown, suggestion, within
from ..model.problem import Closures, Place, Problem
from ..model.roadmap import Roadmap
from ..model.shift import Shift, ShiftRobot
from ..model.task import Task
from ..model.vehicle import Vehicle
from . import quantities
from .document import Node, parse_document, read_document
from .equipment import read_battery, read_capabilities
from .gate_settings import BuildingSettings, read_building_settings, read_names_of_levels
from .lif_layout import Layout
from .link_names import installed_links, is_import_path
from .mqtt_settings import Broker, Vda5050Settings, read_broker
from .reading import read_problem, read_roadmap
from .shift import ANY_ACTION, read_shift
from .source import FilePath, Source, warn
from .topic_names import is_topic_name, namespace_of

MAX_FLEET = 1000
LIMITS = ("drive", "acceleration", "turn_rate", "turn_acceleration")
_USUAL_TOPICS = {"odom_topic": "odom", "pose_topic": "amcl_pose", "cmd_vel_topic": "cmd_vel"}


@dataclass(frozen=True)
class Member:
    """A robot, its link, and that link's settings. None and "" leave the choice to the link.

    tolerance: metres by which the robot may miss its route.
    vehicle_type: its type in the fleet's LIF layout. `closed` is what that type may not use.
    start: the vertex on which it is expected at first, since another may lie at the same place.
    """

    vehicle: Vehicle
    odom_topic: str
    pose_topic: str
    cmd_vel_topic: str
    link: str = "direct"
    tolerance: float | None = None
    vehicle_type: str = ""
    closed: Closures = Closures()
    pose_source: str = "auto"
    tf_topic: str = ""
    base_frame: str = ""
    stamped_cmd_vel: bool | None = None
    follow_path_action: str = ""
    controller_id: str = ""
    goal_checker_id: str = ""
    progress_checker_id: str = ""
    speed_limit_topic: str = ""
    goal_tolerance: float = 0.25
    pose_error: float = 0.05
    lookahead: float = 0.6
    approach_distance: float = 0.6
    vda5050: Vda5050Settings | None = None
    start: str = ""
    capabilities: tuple[str, ...] = ()
    battery: Battery | None = None
    battery_topic: str = ""
    reverses: bool | None = None  # None: if it is holonomic, or the roadmap has a lane for that
    yaw_tolerance: float = 0.25
    level: str = ""  # on which it is at first, unless it or the journal says otherwise
    actions: tuple[str, ...] | None = None  # the types that it can do; None: what its link can
    action_server: str = ""
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)  # for a site's own link

    @property
    def has_own_link(self) -> bool:
        return self.link not in _LINKS


def _topic(value: Node) -> str:
    if not is_topic_name(value.text().removeprefix("/")):
        raise value.error(f"{shown(value.text())} is no valid topic name")
    return value.text()


def _one_of(*choices: str) -> Callable[[Node], str]:
    def read(value: Node) -> str:
        if (text := value.text()) not in choices:
            hint = suggestion(text, choices)
            raise value.error(f"must be one of {', '.join(choices)}, not {shown(text)}{hint}")
        return text

    return read


def _link(value: Node) -> str:
    if (name := value.text()) in _LINKS or is_import_path(name):
        return name
    return _one_of(*_LINKS, *installed_links())(value)


def _options(value: Node) -> dict[str, Any]:
    return {key: each.typed() for key, each in value.entries()}


def _number(quantity: quantities.Quantity) -> Callable[[Node], float]:
    return lambda value: value.number(quantity)


def _between(
    least: float, most: float, quantity: quantities.Quantity = quantities.metres
) -> Callable[[Node], float]:
    def read(value: Node) -> float:
        number = value.number(quantity)
        try:
            return within(number, least, most, "it")
        except InputError as error:
            is_bare = str(value.value)[-1].isdigit()
            doubtful = is_bare and number > most and quantity.mistaken
            raise value.error(
                f"{error}. {quantity.advice(number)}" if doubtful else str(error)
            ) from None

    return read


# Each key, and how its value is read. A key is a field of Vehicle, Member or Vda5050Settings.
_Keys = Mapping[str, Callable[[Node], Any]]
_BODY: _Keys = {
    "radius": _number(quantities.robot_size),
    "speed": _number(quantities.speed),
    "drive": Node.text,
    **{key: _number(quantity) for key, quantity in quantities.OF_LIMITS.items()},
}
_SENSORS: _Keys = {
    "odom_topic": _topic,
    "pose_topic": _topic,
    "pose_source": _one_of("auto", "tf", "amcl", "odom"),
    "tf_topic": _topic,
    "base_frame": Node.text,
    "battery_topic": _topic,
    "action_server": _topic,
}
_VDA5050: _Keys = {
    "manufacturer": Node.text,
    "serial_number": Node.text,
    "version": Node.text,
    "interface": Node.text,
    "topic_version": Node.text,
    "navigation": _one_of("auto", "free", "guided"),
    "map_id": Node.text,
    "map_ids": read_names_of_levels,
    "strict": Node.flag,
    "state_timeout": _between(0.1, 600, quantities.seconds),
    "heading_tolerance": _between(0, math.pi, quantities.radians),
}
_LINKS: Mapping[str, _Keys] = {
    "direct": {**_SENSORS, "cmd_vel_topic": _topic, "stamped_cmd_vel": Node.flag},
    "nav2": {
        **_SENSORS,
        "tolerance": _between(0.001, 10),
        "follow_path_action": _topic,
        "controller_id": Node.text,
        "goal_checker_id": Node.text,
        "progress_checker_id": Node.text,
        "speed_limit_topic": _topic,
        "goal_tolerance": _between(0.001, 10),
        "yaw_tolerance": _between(0.001, math.pi, quantities.radians),
        "pose_error": _between(0, 10),
        "lookahead": _between(0.01, 10),
        "approach_distance": _between(0.01, 10),
    },
    "vda5050": {**_VDA5050, "tolerance": _between(0.001, 10)},
}
_OWN_LINK: _Keys = {
    "tolerance": _between(0.001, 10),
    "options": _options,
    "battery_topic": _topic,
    "action_server": _topic,
}
_COMMON: _Keys = {
    **_BODY,
    "link": _link,
    "vehicle_type": Node.text,
    "capabilities": read_capabilities,
    "battery": read_battery,
    "reverses": Node.flag,
    "level": Node.text,
    "actions": read_capabilities,
}
_KEYS: _Keys = {
    key: read for keys in (_COMMON, *_LINKS.values(), _OWN_LINK) for key, read in keys.items()
}


class FleetFile:
    """A fleet file's robots, and what holds for a robot that joins them later.

    `limits` hold where neither the robot nor the file's `defaults` state one. With no `path`,
    there are no robots, defaults or broker. A `roadmap` that was read from a LIF file takes the
    place of the file's `layout`.
    """

    def __init__(
        self, path: FilePath | None, limits: Mapping[str, Any], roadmap: Roadmap | None = None
    ) -> None:
        self.members: list[Member] = []
        self.broker: Broker | None = None
        self.building = BuildingSettings()
        self._layout = roadmap if isinstance(roadmap, Layout) else None
        self._layout_is_map = self._layout is not None
        self._closed: dict[str, Closures] = {}
        self._defaults = dict(limits)
        if not path:
            return
        document = read_document(path)
        document.keys("robots", "defaults", "broker", "layout", "level", "building")
        if "layout" in document and self._layout is None:
            self._layout = _read_layout(document)
        if "broker" in document:
            self.broker = read_broker(document["broker"])
        if "building" in document:
            self.building = read_building_settings(document["building"], bool(self.broker))
        if "defaults" in document:
            self._defaults |= _values(document["defaults"].keys(*_KEYS))
        listed = _MemberList()
        self.members = [self._member(entry, listed) for entry in document["robots"].items()]
        if not self.members:
            raise document["robots"].error("the fleet has no robots")

    def parse_member(self, text: str, others: Iterable[Member]) -> Member:
        """A robot that is to join `others`, from YAML or JSON text like an entry of `robots`."""
        if not text.strip():
            raise InputError("the robot's description is empty")
        entry = parse_document(Source(Path("the robot"), text))
        member = self._member(entry, _MemberList(others))
        named = {self._defaults.get("link"), *(each.link for each in self.members)}
        if is_import_path(member.link) and member.link not in named:
            # Or any client could have code of its choice run.
            raise entry["link"].error("a robot that joins needs a link that the fleet file names")
        return member

    def follow(self, roadmap: Roadmap, members: Iterable[Member]) -> list[Member]:
        """If the map is the layout, a new one takes its place. Gives the members that change."""
        if not self._layout_is_map or roadmap is self._layout:
            return []
        if not isinstance(roadmap, Layout):
            raise InputError("the vehicles drive by a LIF layout, so the new map must be one too")
        members = list(members)
        for member in members:
            with located(f"robot {member.vehicle.name!r}"):
                roadmap.type_for(member.vehicle_type)
        self._layout, self._closed = roadmap, {}
        return [
            replace(
                each,
                vda5050=each.vda5050 and replace(each.vda5050, layout=roadmap),
                **self._type_and_closures(each.vehicle_type),
            )
            for each in members
        ]

    def warn_of_unused_rules(self, roadmap: Roadmap) -> None:
        if isinstance(roadmap, Layout) and self._layout is None:
            cause = "it names no `layout`, so the LIF file's types, stations and actions don't hold"
            warn("the fleet file", cause)

    def at_stations(self, task: Task, members: Iterable[Member]) -> Task:
        """The task, with a node in place of each of the layout's stations that it names."""
        if (layout := self._layout) is None:
            return task
        types = {each.vehicle_type for each in members if task.robot in ("", each.vehicle.name)}
        with located(f"task {task.id!r}"):
            stops = [
                replace(stop, goal=layout.vertex_for(stop.goal, types or layout.vehicle_types))
                if isinstance(stop.goal, str)
                else stop
                for stop in task.stops
            ]
        return replace(task, stops=stops)

    def _type_and_closures(self, stated: str) -> dict[str, Any]:
        if self._layout is None:
            if stated:
                raise InputError("a vehicle_type needs a LIF `layout` in the fleet file")
            return {}
        vehicle_type = self._layout.type_for(stated)
        if vehicle_type not in self._closed:
            self._closed[vehicle_type] = self._layout.closed_to(vehicle_type)
        return {"vehicle_type": vehicle_type, "closed": self._closed[vehicle_type]}

    def _member(self, entry: Node, listed: _MemberList) -> Member:
        entry.keys("name", *_KEYS)
        name, own = entry["name"].text(), _values(entry, self._defaults.get("battery"))
        values = self._defaults | own
        link = values.get("link", "direct")
        link_keys = _LINKS.get(link, _OWN_LINK)
        for key in own:
            if key not in _COMMON and key not in link_keys:
                links = (
                    " or ".join(n for n, keys in _LINKS.items() if key in keys) or "module:Class"
                )
                raise entry[key].error(f"this is for `link: {links}`, and the link is {link}")
        for key in ("radius", "speed", *(("manufacturer",) if link == "vda5050" else ())):
            if key not in values:
                entry[key].number()  # says that it is missing or empty
        with located(entry):
            settings = _only(values, {*_COMMON, *link_keys} - {*_BODY, *_VDA5050})
            settings |= self._type_and_closures(settings.get("vehicle_type", ""))
            if link == "vda5050":
                if self.broker is None:
                    raise InputError("a VDA 5050 vehicle needs a `broker` in the fleet file")
                stated: dict[str, Any] = {"serial_number": name} | _only(values, _VDA5050)
                settings["vda5050"] = Vda5050Settings(self.broker, layout=self._layout, **stated)
            return listed.add(_member(Vehicle(name, **_only(values, _BODY)), settings))


def is_fleet_file(path: FilePath) -> bool:
    """It lists robots, and does not say where any starts."""
    try:
        document = read_document(path)
        robots = document["robots"].items()
        has_work = "tasks" in document or any("start" in each for each in robots)
    except InputError:
        return False
    return bool(robots) and not has_work


def read_fleet(path: FilePath, limits: Mapping[str, Any]) -> list[Member]:
    """`limits` hold for a robot that doesn't state its own."""
    return FleetFile(path, limits).members


def read_scenario(path: str, limits: Mapping[str, Any]) -> tuple[Problem, list[Member]]:
    problem = read_problem(path)
    with located(path):
        if problem.moving:
            raise InputError("a scenario with `moving` robots can be planned, but not driven")
        listed = _MemberList()
        vehicles = [each.vehicle_with(limits) for each in problem.robots]
        return problem, [listed.add(_member(vehicle, {})) for vehicle in vehicles]


def _read_layout(document: Node) -> Layout:
    level = document["level"].text() if "level" in document else None
    layout = read_roadmap(document["layout"].file(), level=level)
    if not isinstance(layout, Layout):
        raise document["layout"].error("this must be a LIF file")
    return layout


def read_shift_fleet(path: FilePath, limits: Mapping[str, Any]) -> tuple[Shift, list[Member]]:
    """Like `read_scenario`, for a scenario whose robots may have tasks in place of goals."""
    shift = read_shift(path, limits=limits)
    with located(path):
        if not shift.robots:
            raise InputError("it has no robots")
        listed = _MemberList()
        return shift, [listed.add(_shift_member(robot)) for robot in shift.robots]


def _shift_member(robot: ShiftRobot) -> Member:
    settings = {"start": start_vertex(robot.start), "actions": tuple(robot.actions) or None}
    return _member(robot.vehicle, settings | _equipment(robot))


def simulated_member(robot: ShiftRobot, place: Place | None = None) -> Member:
    """It has no topics. `place` is where it joins, if not at its start."""
    start = start_vertex(robot.start if place is None else place)
    member = Member(robot.vehicle, "", "", "", closed=robot.closed, start=start)
    return replace(member, **_equipment(robot), actions=tuple(robot.actions))


def simulated_robot(member: Member) -> ShiftRobot:
    """It has no start yet. Unless it lists its actions, a VDA 5050 vehicle can do any."""
    unlisted = ANY_ACTION if member.vda5050 or member.has_own_link else ()
    return ShiftRobot(
        member.vehicle,
        "",
        closed=member.closed,
        capabilities=member.capabilities,
        battery=member.battery,
        reverses=member.reverses,
        actions=unlisted if member.actions is None else member.actions,
    )


def _equipment(robot: ShiftRobot) -> dict[str, Any]:
    capabilities = tuple(robot.capabilities)
    return {"capabilities": capabilities, "battery": robot.battery, "reverses": robot.reverses}


def start_vertex(place: Place) -> str:
    return place if isinstance(place, str) else ""


def _values(entry: Node, usual_battery: Battery | None = None) -> dict[str, Any]:
    """A battery need state only what differs from the usual one."""
    readers = {**_KEYS, "battery": lambda node: read_battery(node, usual_battery)}
    return {key: read(entry[key]) for key, read in readers.items() if key in entry}


def _only(values: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key in keys}


def _member(vehicle: Vehicle, settings: Mapping[str, Any]) -> Member:
    check_name(vehicle.name, "a robot's name")
    namespace = namespace_of(vehicle.name)
    usual: dict[str, Any] = {key: f"{namespace}/{topic}" for key, topic in _USUAL_TOPICS.items()}
    if settings.get("link") == "nav2":
        usual["follow_path_action"] = f"{namespace}/follow_path"
        usual["speed_limit_topic"] = f"{namespace}/speed_limit"
    if settings.get("battery") and "vda5050" not in settings:
        usual["battery_topic"] = f"{namespace}/battery_state"
    if settings.get("actions") and "vda5050" not in settings:
        usual["action_server"] = f"{namespace}/perform_action"
    member = Member(vehicle, **{**usual, **settings})
    if member.link == "nav2":
        _check_controller(member)
    return member


def _check_controller(member: Member) -> None:
    """Refuses a Nav2 controller that would not keep its robot within the tolerance."""
    least = member.goal_tolerance + member.pose_error
    if (member.tolerance or least) < least - 1e-9:
        raise InputError(
            f"the tolerance must be at least goal_tolerance plus pose_error, which is {least:g}"
        )
    braking = member.vehicle.speed**2 / (2 * member.vehicle.acceleration)
    if braking > member.approach_distance + member.goal_tolerance:
        raise InputError(
            f"it needs {braking:.2f} m to brake, and would overrun the end of its path: raise "
            "approach_distance, here and in its controller, or state its true acceleration"
        )


class _MemberList:
    """The robots so far. No two may share a name, or a topic that belongs to one robot."""

    def __init__(self, members: Iterable[Member] = ()) -> None:
        self._names: set[str] = set()
        self._owners: dict[tuple[str, str], str] = {}
        for member in members:
            self.add(member)

    def add(self, member: Member) -> Member:
        name = member.vehicle.name
        if len(self._names) >= MAX_FLEET:
            raise InputError(f"a fleet has at most {MAX_FLEET:,} robots")
        if name in self._names:
            raise InputError(f"robot {name!r} is named twice")
        self._names.add(name)
        topics = (*_USUAL_TOPICS, "follow_path_action", "speed_limit_topic", "battery_topic")
        own = {key: getattr(member, key) for key in topics}
        if member.vda5050:
            own = {"manufacturer and serial_number": member.vda5050.topic}
        for key, value in own.items():
            if value and (owner := self._owners.setdefault((key, value), name)) != name:
                raise InputError(f"robot {owner!r} has the same {key}, {value!r}")
        return member
