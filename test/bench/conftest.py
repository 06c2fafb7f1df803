from pathlib import Path

import pytest
from bench_fixtures import TASKS, write_map


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_map(*["....."] * 5)
    lines = ["\t".join(map(str, (0, "room.map", 5, 5, *task, 4))) for task in TASKS]
    Path("room.scen").write_text("\n".join(["version 1", *lines, ""]))
    return tmp_path
