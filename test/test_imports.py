"""The rules for imports that import-linter can't state: it sees no compiled or generated module."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parents[1]


def imports():
    """(importing file, its part of the package, imported module), inside functions too."""
    for path in sorted((ROOT / "ccbs_planner").rglob("*.py")):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, parts[1], alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                yield from ((path.name, parts[1], f"{module}.{a.name}") for a in node.names)


IMPORTS = list(imports())
OWN = [(f, part, name.split(".")[1]) for f, part, name in IMPORTS if "ccbs_planner." in name]


def importers(*parts):
    return {part for _, part, imported in OWN if imported in parts}


def test_only_the_nodes_import_ros():
    packages = ("rclpy", "_msgs", "_srvs", "_interfaces")
    users = {part for _, part, name in IMPORTS if name.split(".")[0].endswith(packages)}
    assert users | importers("msg", "srv", "action") == {"ros"}


def test_only_the_planner_calls_the_search():
    assert importers("_core") == {"planning"}


def test_planning_from_the_command_line_loads_nothing_heavy(tmp_path):
    (tmp_path / "lane.yaml").write_text(
        "roadmap: {vertices: {a: [0, 0], b: [1, 0]}, edges: [[a, b]]}\n"
        "robots: [{name: r1, start: a, goal: b, radius: 0.25, speed: 1}]\n"
    )
    script = (
        "import sys; from ccbs_planner.cli import main;"
        "assert main(['plan', 'lane.yaml']) == 0; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert not {"rclpy", "shapely", "scipy", "matplotlib", "PIL"} & set(loaded.split())


def test_without_ros_a_node_says_what_to_install(tmp_path):
    script = "import sys; sys.modules['rclpy'] = None; import ccbs_planner.ros.planner_node"
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert b'pip install ".[ros]"' in ended.stderr.splitlines()[-1]
