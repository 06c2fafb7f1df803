"""Input past a limit is refused by a process that has little memory and time to do it in."""

import gzip
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from ccbs_planner import InputError
from ccbs_planner.formats import json_limits, read_roadmap
from ccbs_planner.model import limits

# The cap on memory is counted from what the libraries take, which differs between machines.
CAPPED_COMMAND = """
import resource, sys
import PIL.Image, shapely, ccbs_planner.cli.roadmap, ccbs_planner.cli
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 400 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
for name in sys.argv[1:]:
    print(ccbs_planner.cli.main(["roadmap", name]))
"""


def occupancy_map(name, image):
    text = Path("map_server/plain.yaml").read_text()
    if isinstance(image, bytes):
        Path(f"{name}.image").write_bytes(image)
    else:
        image.save(f"{name}.image", "png")
    return text.replace("images/shades.pgm", f"{name}.image")


def excessive_files():
    """Each file's name, its content, and the words of its refusal."""
    aliases = "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(30))
    merges = "".join(f"a{i + 1}: &a{i + 1} {{<<: [*a{i}, *a{i}]}}\n" for i in range(60))
    entities = "".join(f'<!ENTITY a{i + 1} "{f"&a{i};" * 9}">' for i in range(30))
    robots = [{"name": f"r{i}"} for i in range(limits.MAX_ROBOTS + 1)]
    chequers = Image.fromarray(np.tile(np.eye(2, dtype=bool), (1000, 1000)))
    yield "aliases.yaml", f"a0: &a0 [x]\n{aliases}", "aliases repeat more values"
    yield "merges.yaml", f"a0: &a0 {{x: 1}}\n{merges}", "aliases repeat more values"
    yield "circular.yaml", "roadmap: &a [*a]", "has no anchor before it"
    yield "deep.yaml", "roadmap: " + "[" * 10**6, "nested deeper than the limit of 64"
    yield "deep.json", '{"a": ' * 65 + "1" + "}" * 65, "nested deeper than the limit of 64"
    yield "deeper.json", "[" * 10**6, "nested deeper than the limit of 64"
    yield "deep.xml", "<a>" * 10**6, "nested deeper than the limit of 64"
    yield "long.yaml", "a: " + "b" * limits.MAX_YAML_BYTES, "YAML is limited to 32 MB"
    yield "many.json", "[" + "0," * limits.MAX_VALUES + "0]", "more values than the limit"
    yield "many.xml", "<a>" + "<b/>" * limits.MAX_VALUES, "more elements than the limit"
    yield "many.yaml", "a: [" + "0," * limits.MAX_YAML_VALUES + "0]", "more values than the limit"
    yield "entities.xml", f'<!DOCTYPE a [<!ENTITY a0 "x">{entities}]><a>&a30;</a>', "entities"
    yield "external.xml", '<!DOCTYPE a [<!ENTITY b SYSTEM "deep.xml">]><a>&b;</a>', "entities"
    yield "bomb.gz", gzip.compress(bytes(2**20)) * 2000, "it unpacks to more than the limit"
    yield "wide.map", "type octile\nheight 99999\nwidth 99999\nmap\n", "more cells than the limit"
    yield "robots.json", json.dumps({"roadmap": "x", "robots": robots}), "10,001 robots are more"
    too_many = range(limits.MAX_VERTICES + 1)
    listed = '{"roadmap": {"vertices": {' + ",".join(f'"{i:x}":[0,0]' for i in too_many) + "}}}"
    yield "vertices.json", listed, "2,000,001 vertices are more than the limit"
    yield "area.yaml", "roadmap: {bounds: [[0, 0], [1e7, 1e7]]}", "lattice points, more than"
    yield "big.yaml", occupancy_map("big", b"P5 9000 9000 255\n"), "81,000,000 pixels are more"
    yield "vast.yaml", occupancy_map("vast", b"P5 99999 99999 255\n"), "more pixels than the limit"
    yield "noise.yaml", occupancy_map("noise", chequers), "corners of obstacles are more"


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_input_past_a_limit_is_refused_under_a_cap_on_memory_and_time(samples):
    refusals = dict.fromkeys(("huge", "/dev/zero"), "larger than the limit of 128 MB")
    Path("huge").touch()
    os.truncate("huge", 2**33)
    for name, content, refusal in excessive_files():
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        refusals[name] = refusal
    run = subprocess.run(
        [sys.executable, "-c", CAPPED_COMMAND, *refusals], capture_output=True, text=True
    )
    for name in refusals.keys() - {"/dev/zero"}:
        os.remove(name)
    assert run.stdout.split() == ["2"] * len(refusals), run.stderr
    for (name, refusal), line in zip(refusals.items(), run.stderr.splitlines(), strict=True):
        assert line.startswith(f"error: {Path(name).with_suffix('')}") and refusal in line


def test_only_the_vertices_of_one_list_count_towards_their_limit(samples, monkeypatch):
    monkeypatch.setattr(json_limits, "MAX_VERTICES", 3)
    vertices = {"vertices": [0, 0], 'a,"names": [,,,': [1, 0], "c": [2, 0]}
    zones = {name: {"vertices": ["c", "vertices"]} for name in "vwxyz"}
    roadmap = {"vertices": vertices, "edges": [["c", "vertices"]] * 5, "zones": zones}
    Path("s.json").write_text(json.dumps({"roadmap": roadmap}))
    assert len(read_roadmap("s.json").names) == 3
    vertices["d"] = [3, 0]
    Path("s.json").write_text(json.dumps({"roadmap": roadmap}, indent=1))
    with pytest.raises(InputError, match="s.json: 4 vertices are more than the limit of 3"):
        read_roadmap("s.json")


def test_brackets_in_json_text_are_no_nesting(samples):
    names = ["\\", '"' + "[" * 100, "{" * 100]
    roadmap = {"vertices": {name: [0, 0] for name in names}, "edges": []}
    Path("s.json").write_text(json.dumps({"roadmap": roadmap}))
    assert list(read_roadmap("s.json").names) == names
