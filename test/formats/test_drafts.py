"""A write that is interrupted leaves the folder as it was."""

import os
import signal
import subprocess
import sys

import pytest

from ccbs_planner.formats.output import write_atomically

INTERRUPTED_WRITE = """
import os, pathlib, signal, sys
from ccbs_planner.formats.output import open_atomically
path, number, moment = sys.argv[1], int(sys.argv[2]), sys.argv[3]
signal.signal(signal.SIGINT, signal.default_int_handler)
if moment == "renaming":
    pathlib.Path.replace = lambda *_: signal.raise_signal(number)
if moment == "writing without O_TMPFILE":
    os.O_TMPFILE = 0  # The call then fails, as on a file system that lacks it.
with open_atomically(path) as file:
    file.write(b"new")
    file.flush()
    if moment != "renaming":
        signal.raise_signal(number)
"""


@pytest.mark.parametrize(
    ("number", "moment"),
    [
        (signal.SIGINT, "writing"),
        (signal.SIGTERM, "writing"),
        (signal.SIGKILL, "writing"),
        (signal.SIGKILL, "writing without O_TMPFILE"),
        (signal.SIGINT, "renaming"),
        (signal.SIGTERM, "renaming"),
    ],
)
def test_an_interrupted_write_leaves_no_draft(tmp_path, number, moment):
    (path := tmp_path / "plan.json").write_text("old")
    command = [sys.executable, "-c", INTERRUPTED_WRITE, path, str(int(number)), moment]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == -number
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


@pytest.mark.parametrize("can_link", [True, False])
def test_a_new_file_has_the_usual_permissions_and_an_old_one_its_own(
    tmp_path, monkeypatch, can_link
):
    if not can_link:
        monkeypatch.setattr(os, "O_TMPFILE", 0, raising=False)
    (usual := tmp_path / "usual").touch()
    write_atomically(path := tmp_path / "plan.json", "first")
    assert (path.read_text(), path.stat().st_mode) == ("first", usual.stat().st_mode)
    path.chmod(0o640)
    write_atomically(path, "second")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("second", 0o640)
    assert sorted(tmp_path.iterdir()) == [path, usual]
