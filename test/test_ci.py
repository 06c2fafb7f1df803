"""CI runs what the manual tells its readers to run."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
# It needs a third build of the search, and `setarch -R`, which containers often refuse.
NOT_IN_CI = {"sanitize-threads"}


def test_ci_runs_every_make_target_of_the_manual():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    targets = re.search(r"^\.PHONY:(.*)", (ROOT / "Makefile").read_text(), re.MULTILINE)[1].split()
    given = set(re.findall(r"\bmake ([\w-]+)", text)) & set(targets)
    run = set(re.findall(r"^run ([\w-]+)", (ROOT / ".ci/run").read_text(), re.MULTILINE))
    assert "demo" in given
    assert given - NOT_IN_CI <= run
