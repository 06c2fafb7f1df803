import pytest
import testbed


@pytest.fixture
def running():
    """Takes things with a `close` method, and closes them after the test."""
    things = []
    yield lambda thing: things.append(thing) or thing
    for thing in reversed(things):
        thing.close()


@pytest.fixture
def broker(tmp_path, running):
    if testbed.NO_BROKER:
        pytest.skip(testbed.NO_BROKER)
    return running(testbed.Mosquitto(tmp_path))
