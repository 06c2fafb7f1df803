import re
import shlex
import shutil
from pathlib import Path

from ccbs_planner.cli import main

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "execution.md").read_text(encoding="utf-8")


def test_the_python_examples_run(capsys):
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), names)
    assert capsys.readouterr().out == "['arrived', 'arrived']\n"
    assert names["executor"].remaining("a")[-1].vertex == "w"


def test_the_commands_run(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    monkeypatch.chdir(tmp_path)
    planning, simulating = map(shlex.split, re.findall(r"^    ccbs (.*)", PAGE, re.MULTILINE))
    assert main([*planning, "--gap", "1"]) == 0
    assert main(simulating) == 0
    assert (tmp_path / "trace.csv").read_text().startswith("t,robot,x,y\n")


def test_the_example_of_a_timed_robot_runs(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "timestamps.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    Path("scenario.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    commands = map(shlex.split, re.findall(r"^    ccbs (.*)", page, re.MULTILINE))
    assert [main(each) for each in commands] == [0, 0]
