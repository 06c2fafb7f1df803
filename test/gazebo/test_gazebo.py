"""Runs the tests of isolated.py against real Gazebo, in a network that has only loopback.

Gazebo finds its peers by multicast, and no setting keeps that on this machine.
GAZEBO_PREFIX names an installation of conda-forge's gz-sim8.
"""

import os
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

HERE = Path(__file__).parent
PREFIX = Path(os.environ.get("GAZEBO_PREFIX", "absent")).resolve()
ISOLATED = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """With `gz`, `gz-relay` and a package ros_gz_bridge that holds the stand-in."""
    if not (PREFIX / "bin/gz").exists():
        pytest.skip("GAZEBO_PREFIX names no installation of Gazebo Harmonic")
    if subprocess.run([*ISOLATED, "true"]).returncode:
        pytest.skip("Gazebo needs a network namespace, and none can be made here")
    folder = tmp_path_factory.mktemp("gazebo")
    libraries = ("transport13", "msgs10", "utils2", "math7")
    subprocess.run(
        ["c++", "-std=c++17", HERE / "relay.cpp", "-o", folder / "gz-relay"]
        + [f"-isystem{PREFIX}/include/{part}" for part in ("", *(f"gz/{n}" for n in libraries))]
        + [f"-L{PREFIX}/lib", f"-Wl,-rpath,{PREFIX}/lib,--disable-new-dtags"]
        + ["-Wl,--copy-dt-needed-entries", "-lgz-transport13", "-lgz-msgs10", "-lprotobuf"],
        check=True,
    )
    # Gazebo embeds a Python of its own, which must not find that of the ROS wheels.
    (folder / "gz").write_text(
        f"#!/bin/bash\nexport CONDA_PREFIX={shlex.quote(str(PREFIX))}\n"
        'export PATH="$CONDA_PREFIX/bin:$PATH"\nunset LD_LIBRARY_PATH PYTHONPATH\n'
        '. "$CONDA_PREFIX"/etc/conda/activate.d/libgz-rendering8_activate.sh\nexec gz "$@"\n'
    )
    (folder / "gz").chmod(0o755)
    for part in ("lib/ros_gz_bridge", "share/ros_gz_bridge"):
        (folder / part).mkdir(parents=True)
    (folder / "lib/ros_gz_bridge/parameter_bridge").symlink_to(HERE / "bridge.py")
    (index := folder / "share/ament_index/resource_index/packages").mkdir(parents=True)
    (index / "ros_gz_bridge").touch()
    paths = {
        name: os.pathsep.join(filter(None, (str(folder), os.environ.get(name))))
        for name in ("PATH", "AMENT_PREFIX_PATH")
    }
    return {**os.environ, **paths, "GZ_IP": "127.0.0.1", "HOME": str(folder)}


def run_isolated(test, environment):
    command = [sys.executable, "-m", "pytest", "-qs", f"{HERE / 'isolated.py'}::{test}"]
    # Not from the root, where the source folder would hide the installed package.
    assert subprocess.run([*ISOLATED, *command], env=environment, cwd=HERE).returncode == 0


def test_the_warehouse_is_driven_on_gazebo(environment):
    run_isolated("test_all_robots_arrive_and_none_touch", environment)


@pytest.mark.skipif(not find_spec("launch_ros"), reason="ROS's launch tools are not installed")
def test_gazebo_ends_with_the_launch(environment):
    run_isolated("test_a_node_that_dies_takes_gazebo_with_it", environment)
