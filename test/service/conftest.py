import pytest
from service_fixtures import Api, Disk, Service


@pytest.fixture
def disk(monkeypatch):
    return Disk(monkeypatch)


@pytest.fixture
def serve(tmp_path, running):
    return lambda **settings: running(Service(tmp_path, **settings))


@pytest.fixture
def api(serve):
    return Api(serve().url)
