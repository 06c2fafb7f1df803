import os
import signal

import pytest

# Tests never reach the network, nor the robots of whoever runs them.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
# The workers of one parallel run take consecutive domains, so no two discover each other's nodes.
_worker = os.environ.get("PYTEST_XDIST_WORKER")
_number = os.getppid() + int(_worker.removeprefix("gw")) if _worker else os.getpid()
os.environ["ROS_DOMAIN_ID"] = str(1 + _number % 100)
if os.environ.get("ROS_DISTRO") == "humble":  # later ones warn of this older switch
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
    os.environ.pop(name, None)

# A shell's background job ignores Ctrl-C, and so would every process that a test starts.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def ros(tmp_path):
    """A client in a namespace of its own, which can start nodes as processes."""
    from ros_client import Client

    with Client(tmp_path) as client:
        yield client


@pytest.fixture
def running():
    """Takes things with a `close` method, and closes them after the test."""
    things = []
    yield lambda thing: things.append(thing) or thing
    for thing in reversed(things):
        thing.close()


@pytest.fixture
def broker(tmp_path, running):
    import testbed

    if testbed.NO_BROKER:
        pytest.skip(testbed.NO_BROKER)
    return running(testbed.Mosquitto(tmp_path))
