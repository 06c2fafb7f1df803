"""Whatever is done to a file, it gives a result or a clean error. CCBS_MUTATIONS sets how many."""

import gzip
import os
import random
import re
from pathlib import Path

import numpy as np
import pytest

from ccbs_planner import InputError, verify
from ccbs_planner.formats import read_plan, read_problem, read_roadmap

COUNT = int(os.environ.get("CCBS_MUTATIONS", 120))
TOKEN = re.compile(rb'"[^"\n]*"|\[[^\[\]]*\]|\{[^{}]*\}|<[^<>]*>')
WORD = re.compile(rb"[\w.+-]+")
ODD_VALUES = [
    *b'nan .inf -1 0 1 1.5 1e308 -1e-320 true null ~ [] {} [[]] [1] [0,0] "" " *a &a <<'.split(),
    *(b"", b"9" * 5000, b"\xff", b"\0", b'"\\ud800"', b'"\\n"', b'{"a": 1}', "²".encode()),
]


def mutated(data, rng):
    for _ in range(rng.choice((1, 1, 1, 2, 4))):
        at, lines = rng.randrange(len(data) + 1), data.splitlines(keepends=True) or [b""]
        tokens = list(rng.choice((TOKEN, WORD)).finditer(data))
        match rng.randrange(10):
            case 0:
                data = data[:at]
            case 1:
                data = data[:at] + rng.randbytes(1) + data[at + rng.randrange(2) :]
            case 2:
                lines.pop(rng.randrange(len(lines)))
                data = b"".join(lines)
            case 3:
                lines.insert(rng.randrange(len(lines)), rng.choice(lines))
                data = b"".join(lines)
            case kind if tokens:
                start, end = rng.choice(tokens).span()
                value = rng.choice(tokens)[0] if kind < 6 else rng.choice(ODD_VALUES)
                data = data[:start] + value + data[end:]
    return data


def roadmap(path):
    result = read_roadmap(path, spacing=0.5)
    assert np.isfinite(result.positions).all() and (result.speed_limits > 0).all()
    assert result.arcs.max(initial=0) < len(result.names) == len(set(result.names))


def plan(path):
    verify(read_plan(path))


READERS = {
    "scenario/plain.yaml": read_problem,
    "scenario/plain.json": read_problem,
    "lif/yard.lif.json": roadmap,
    "version_1/listed.yaml": read_problem,
    "version_1/grid.json": read_problem,
    "version_1/lattice.yaml": read_problem,
    "version_1/sampled.yaml": read_problem,
    "version_1/file_with_options.yaml": read_problem,
    "version_1/bare.plan.json": plan,
    "version_1/listed.plan.json": plan,
    "version_1/grid.plan.json": plan,
    "nav2_route/plain.geojson": roadmap,
    "rmf/plain.yaml": roadmap,
    "rmf/doors_lifts_mutexes.yaml": roadmap,
    "map_server/plain.yaml": roadmap,
    "map_server/images/shades.pgm": lambda _: roadmap("map_server/plain.yaml"),
    "map_server/images/colour.png": lambda _: roadmap("map_server/colour.yaml"),
    "movingai/plain.map": roadmap,
    "movingai/plain.scen": lambda path: read_problem("movingai/plain.map", path),
    "xml/grid.xml": roadmap,
    "xml/grid_tasks.xml": lambda path: read_problem("xml/grid.xml", path),
    "xml/roadmap.graphml": roadmap,
    "xml/undirected.graphml": roadmap,
    "xml/roadmap_tasks.xml": lambda path: read_problem("xml/roadmap.graphml", path),
    "libmultirobotplanning/plain.yaml": read_problem,
    "scenario/zones_and_limits.yaml": read_problem,
    "xml/degrees.graphml": roadmap,
    "nav2_route/edge_drawn_elsewhere.geojson": roadmap,
    "libmultirobotplanning/roadmap.yaml": read_problem,
    "scenario/building.yaml": roadmap,
    "rmf/lift.yaml": roadmap,
    "opentcs/new.xml": roadmap,
    "packed.gz": roadmap,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", READERS)
def test_a_mutated_file_gives_a_result_or_a_clean_error(name, samples, warned):
    Path("packed.gz").write_bytes(gzip.compress(Path("xml/grid.xml").read_bytes(), mtime=0))
    path, read = Path(name), READERS[name]
    clean, refused = path.read_bytes(), 0
    read(path)
    for seed in range(COUNT):
        path.write_bytes(data := mutated(clean, random.Random(seed)))
        try:
            read(path)
        except InputError as error:
            refused += 1
            assert re.match(r"[\w./]+(: |, )[^\n]{1,500}$", str(error)), (seed, data)
        except Exception as error:
            raise AssertionError(f"seed {seed} made {data[:3000]!r}") from error
    assert refused > COUNT // 4
