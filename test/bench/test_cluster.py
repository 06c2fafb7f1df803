"""`ccbs bench` on a real Dask cluster, on loopback."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from bench_fixtures import COMMAND, bench, rows_of, write_map
from distributed import Client, LocalCluster

from ccbs_planner.bench import cluster as on_cluster

pytestmark = pytest.mark.usefixtures("folder")
ROOM = "map room.map --robots 2 4 --connectedness 2 --instances 3"
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}


@pytest.fixture(scope="module")
def address():
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster:
        yield cluster.scheduler_address


def results(path):
    return sorted((r["checksum"], r["instance"], r["robots"], r["cost"]) for r in rows_of(path))


def test_the_rows_are_those_of_a_local_run_and_either_resumes_the_other(address, capsys):
    assert bench(f"{ROOM} -o here.csv") == bench(f"{ROOM} -o there.csv --dask {address}") == 0
    assert results("there.csv") == results("here.csv") and len(results("here.csv")) == 6
    assert bench(f"{ROOM} -o here.csv --instances 4 --dask {address}") == 0
    assert "8 runs, 6 of them made earlier" in capsys.readouterr().out


def test_workers_read_a_changed_map_again(address):
    words = [*COMMAND, *ROOM.split(), "--time-limit", "20", "--dask", address]
    subprocess.run(words, check=True, capture_output=True)
    write_map(*["......"] * 5)
    subprocess.run(words, check=True, capture_output=True)
    assert len({row["checksum"] for row in rows_of("map.csv")}) == 2


def test_the_run_of_a_killed_worker_is_repeated(address, folder):
    # The first call notes its worker and hangs. Any other plans.
    Path("solve").write_text(
        f"""cd '{folder}'
        if mkdir once; then echo $PPID > id; mv id worker; sleep 600; fi
        exec '{sys.executable}' -m ccbs_planner.cli plan "$1" -o "$2" """
    )
    words = "map room.map --robots 2 --instances 2 --time-limit 600 --dask".split()
    rival = f"mine=sh '{folder}/solve' {{scenario}} {{plan}}"
    with subprocess.Popen([*COMMAND, *words, address, "--command", rival]) as process:
        try:
            while not Path("worker").exists():
                assert process.poll() is None
                time.sleep(0.05)
            worker = int(Path("worker").read_text())
            with Client(address, set_as_default=False) as client:
                assert worker in client.run(os.getpid).values()
            os.kill(worker, signal.SIGKILL)
            assert process.wait(120) == 0
        finally:
            process.kill()
    rows = rows_of("map.csv")
    assert len(rows) == 4 and all(row["cost"] for row in rows)


@pytest.mark.parametrize(("workers", "cause"), [(0, "has no workers"), (1, "--nthreads 1")])
def test_an_unfit_cluster_is_refused(workers, cause, capsys, monkeypatch):
    monkeypatch.setattr(on_cluster, "_PATIENCE", 3)
    with LocalCluster(n_workers=workers, threads_per_worker=2, **LOOPBACK) as cluster:
        address = cluster.scheduler_address
        assert bench(f"{ROOM} --dask {address}") == 2
    assert cause in capsys.readouterr().err
    assert bench(f"{ROOM} --dask {address}") == 2
    assert "no scheduler answers" in capsys.readouterr().err and not Path("map.csv").exists()
