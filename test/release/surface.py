"""Lists all that other programs may rely on in the installed build, one fact a line.

To record a release, run this file with that release's Python. It rewrites facts/.
"""

import argparse
import ast
import contextlib
import dataclasses
import enum
import inspect
import io
import json
import os
import runpy
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from unittest import mock

import numpy as np

HERE = Path(__file__).parent
FILES = HERE / "files"
MODULES = ("", ".formats", ".roadmaps", ".execution", ".render", ".fleet", ".simulation", ".links")
# What the manual imports from other modules.
NAMES = {
    ".fleet.direct": ["DirectDrive"],
    ".fleet.link": ["Observation", "RobotLink", "Route", "RouteNode"],
    ".fleet.reports": ["PlanningEffort"],
    ".ros.client": ["FleetClient"],
}
NODES = {
    "planner": {"roadmap_file": FILES / "scenario.yaml"},
    "executor": {"fleet_file": FILES / "fleet.yaml"},
    "robots": {"scenario": FILES / "scenario.yaml", "time_scale": 1.0},
    "goals": {"scenario": FILES / "scenario.yaml"},
}
# Facts of this kind may go, but none may come: old callers would not supply it.
REQUIRES = " requires "


def python_api():
    for suffix in (*MODULES, *NAMES):
        module = import_module("ccbs_planner" + suffix)
        for name in NAMES.get(suffix) or module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path
            if inspect.isclass(value):
                yield from _class(path, value)
            elif callable(value):
                yield from _signature(path, value)


def _class(path, cls):
    for base in cls.__mro__[1:-1]:
        if not base.__name__.startswith("_"):
            yield f"{path} is a {base.__name__}"
    if issubclass(cls, enum.Enum):
        yield from (f"{path}.{each.name} = {each.value!r}" for each in cls)
        return
    if issubclass(cls, tuple):
        yield f"{path} unpacks as {', '.join(cls._fields)}"
    if not issubclass(cls, Exception):
        yield from _signature(path, cls)
    yield from (f"{path}{REQUIRES}{name}()" for name in getattr(cls, "__abstractmethods__", ()))
    own = [base for base in cls.__mro__ if base.__module__.startswith("ccbs_planner")]
    for name in {name for base in own for name in _members(base)}:
        if not name.startswith("_") or name in ("__bool__", "__contains__", "__len__"):
            yield f"{path}.{name}"
            if inspect.isroutine(member := getattr(cls, name, None)) and callable(member):
                yield from _signature(f"{path}.{name}", member)


def _members(cls):
    """With the attributes that its methods set."""
    yield from (*vars(cls), *getattr(cls, "__annotations__", ()))
    for node in ast.walk(ast.parse(inspect.getsource(cls))):
        stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if (
            stored
            and isinstance(node.value, ast.Name)
            and node.value.id in ("self", cls.__name__.lower())
        ):
            yield node.attr


def _signature(path, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name == "self":
            continue
        if each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            yield f"{path} takes any {each.kind.description} argument"
            continue
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{path} takes {each.name} at {position}"
        if each.default is each.empty:
            yield f"{path}{REQUIRES}{each.name}"
        elif isinstance(each.default, (str, int, float, tuple)):
            yield f"{path} has the default {each.name} = {each.default!r}"
        if each.kind is not each.POSITIONAL_ONLY:
            yield f"{path} takes {each.name} by name"


def commands():
    from ccbs_planner.cli import COMMANDS, main

    demo = import_module("ccbs_planner.ros.demo")
    for name in COMMANDS:
        yield from _parser(f"ccbs {name}", _parser_of(lambda name=name: main([name, "--help"])))
    with mock.patch.object(sys, "argv", ["demo", "--help"]):
        yield from _parser("ros.demo", _parser_of(demo.main))
    with contextlib.redirect_stdout(io.StringIO()):
        code = main(["--version"])
    yield f"ccbs --version exits with {code}"


def _parser_of(ask_for_help):
    spy = mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True)
    with spy as print_help, contextlib.suppress(SystemExit):
        ask_for_help()
    return print_help.call_args.args[0]


def _parser(path, parser):
    yield path
    positionals = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if action.nargs == argparse.PARSER:
            for name, child in action.choices.items():
                yield from _parser(f"{path} {name}", child)
            continue
        for name in action.option_strings or [f"argument {positionals.index(action)}"]:
            counts = {None: [1], "?": [1], "*": [1, 2], "+": [1, 2]}.get(action.nargs)
            yield from (f"{path} takes {name} with {n} values" for n in counts or [action.nargs])
            yield from (f"{path} takes {name} {choice}" for choice in action.choices or ())
        if action.required and action.nargs != "*":
            yield f"{path}{REQUIRES}{name}"


def interfaces():
    parts = {"msg": [""], "srv": ["Request", "Response"], "action": ["Goal", "Result", "Feedback"]}
    for kind, suffixes in parts.items():
        for name, cls in vars(import_module(f"ccbs_planner.{kind}")).items():
            if not inspect.isclass(cls) or "_" in name:
                continue
            for suffix in suffixes:
                message, path = getattr(cls, suffix, cls), f"{kind}/{name} {suffix}".strip()
                for i, (field, of) in enumerate(message.get_fields_and_field_types().items()):
                    default = getattr(message(), field)
                    stated = f" = {default!r}" if isinstance(default, (str, int, float)) else ""
                    yield f"{path} field {i:02} is {of} {field}{stated}"
                for constant in dir(type(message)):
                    if constant.isupper() and "__" not in constant and constant[0] != "_":
                        yield f"{path} {constant} = {getattr(message, constant)}"


def launch_arguments():
    """In a process of its own, since it replaces ROS's launch with something that takes notes."""
    script = f"import runpy; runpy.run_path({__file__!r})['_print_launch_arguments']()"
    with tempfile.TemporaryDirectory() as folder:
        return subprocess.check_output(
            [sys.executable, "-c", script], cwd=folder, text=True
        ).splitlines()


def _print_launch_arguments():
    from ament_index_python.packages import get_package_share_directory

    os.environ.setdefault("AMENT_PREFIX_PATH", sys.prefix)

    class StandIns:
        @staticmethod
        def find_spec(name, *_):
            if name.split(".")[0] in ("launch", "launch_ros"):
                return type(os.__spec__)(name, StandIns, is_package=True)
            return None

        create_module = staticmethod(lambda spec: mock.MagicMock(name=spec.name, __path__=[]))
        exec_module = staticmethod(lambda module: None)

    sys.meta_path.insert(0, StandIns)
    declare = import_module("launch.actions").DeclareLaunchArgument
    share = get_package_share_directory("ccbs_planner")
    for path in Path(share, "launch").glob("*.launch.py"):
        declare.reset_mock()
        runpy.run_path(str(path))["generate_launch_description"]()
        print(path.name)
        for call in declare.call_args_list:
            print(f"{path.name} takes {call.args[0]}")
            if call.kwargs.get("default_value") is None:
                print(f"{path.name}{REQUIRES}{call.args[0]}")
    for path in Path(share).parents[1].glob("lib/ccbs_planner/*"):
        print("ros2 run ccbs_planner", path.name)


def start_nodes(client):
    """As `python -m`. Each has a namespace of its own, so that none sets another to work."""
    for name, parameters in NODES.items():
        words = [word for key, v in parameters.items() for word in ("-p", f"{key}:={v}")]
        words += ["-r", f"__ns:={client.namespace}/{name}"]
        client.run(sys.executable, "-m", f"ccbs_planner.ros.{name}_node", "--ros-args", *words)


def nodes(client):
    """What the graph shows so far of the nodes that `start_nodes` has started."""
    from rcl_interfaces.srv import GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python

    graph = client.node
    for name, namespace in graph.get_node_names_and_namespaces():
        if not namespace.startswith(client.namespace + "/"):
            continue
        for verb, listing in {
            "publishes": graph.get_publisher_names_and_types_by_node,
            "subscribes to": graph.get_subscriber_names_and_types_by_node,
            "serves": graph.get_service_names_and_types_by_node,
        }.items():
            for topic, (kind, *_) in listing(name, namespace):
                if kind.startswith(("rcl_interfaces", "type_description")):
                    continue
                fact = f"{name} {verb} {topic.removeprefix(namespace + '/')}"
                yield f"{fact} as {kind}"
                publishers = graph.get_publishers_info_by_topic(topic) * (verb == "publishes")
                if any(
                    each.qos_profile.durability.name == "TRANSIENT_LOCAL" for each in publishers
                ):
                    yield f"{fact} latched"
        names = client.call(ListParameters, f"{namespace}/{name}/list_parameters").result.names
        values = client.call(GetParameters, f"{namespace}/{name}/get_parameters", names=names)
        for parameter, value in zip(names, map(parameter_value_to_python, values.values)):
            stated = "text" if str(FILES) in str(value) else repr(value)
            yield f"{name} has the parameter {parameter} = {stated}"


def files():
    """The values that the saved files are read to."""
    from ccbs_planner.formats import read_plan, read_problem, read_roadmap
    from ccbs_planner.formats.shift import read_shift

    yield from _values("scenario.yaml", read_problem(FILES / "scenario.yaml"))
    yield from _values("roadmap.yaml", read_roadmap(FILES / "roadmap.yaml"))
    yield from _values("plan.json", read_plan(FILES / "plan.json"))
    yield from _values("shift.yaml", read_shift(FILES / "shift.yaml"))


def _values(path, value):
    parts = {
        "Problem": ("roadmap", "robots", "moving", "closed", "starts", "goals"),
        "Roadmap": (
            "names",
            "positions",
            "arcs",
            "speed_limits",
            "clearances",
            "obstacles",
            "frame",
        ),
        "Waypoint": ("t", "x", "y", "vertex"),
    }.get(type(value).__name__)
    if type(value).__name__ == "Waypoint":
        yield f"{path} = {[getattr(value, name) for name in parts]}"
    elif parts or dataclasses.is_dataclass(value):
        for name in parts or [field.name for field in dataclasses.fields(value)]:
            yield from _values(f"{path} {name}", getattr(value, name))
    elif isinstance(value, (list, tuple)) and any(map(_is_record, value)):
        yield f"{path} has {len(value)}"
        for number, each in enumerate(value):
            yield from _values(f"{path} {number}", each)
    else:
        plain = np.round(value, 9).tolist() if isinstance(value, np.ndarray) else value
        yield f"{path} = {json.dumps(plain, default=list)}"


def _is_record(value):
    return dataclasses.is_dataclass(value) or hasattr(value, "t")


def _record_mqtt():
    from release.server import mqtt

    with tempfile.TemporaryDirectory() as folder:
        return list(mqtt(Path(folder)))


def _record_nodes():
    import time

    from ros_client import Client

    with tempfile.TemporaryDirectory() as folder, Client(Path(folder)) as client:
        start_nodes(client)
        time.sleep(20)  # Nothing tells when discovery is complete.
        return list(nodes(client))


if __name__ == "__main__":
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
    sys.path += [str(HERE.parent), str(HERE.parents[1] / "examples/vda5050")]
    parts = python_api, commands, interfaces, launch_arguments, files, _record_mqtt, _record_nodes
    for part in parts:
        text = "".join(f"{fact}\n" for fact in sorted(set(part())))
        (HERE / "facts" / f"{part.__name__.removeprefix('_record_')}.txt").write_text(text)
