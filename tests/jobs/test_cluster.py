"""Jobs on a real Dask scheduler with two workers, all on loopback."""

import json
import logging
import re
import socket
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

import fastursenum as urs
from fastursenum.jobs import checkpoint, pools
from tests.running import (
    CASES,
    OFTEN,
    ROOT,
    Process,
    answer,
    case,
    cli,
    lasting,
    ticking_clock,
    until,
    until_progress,
)

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
FRUGAL = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "10s",
}
"""Dask watches itself all the time, which takes more CPU than these jobs do."""


class Cluster:
    def __init__(self, folder):
        from distributed import Client  # Slow to import, so not while tests are collected.

        self.folder, self.workers, self.intact = folder, {}, True
        file = folder / "scheduler.json"
        options = ["--port", "0", "--scheduler-file", str(file), *LOOPBACK]
        self.scheduler = Process(["-m", "distributed.cli.dask_scheduler", *options], FRUGAL)

        def address():
            with suppress(OSError, ValueError):
                return json.loads(file.read_text())["address"]

        self.address = until(address)
        self.client = Client(self.address, set_as_default=False)

    def add_workers(self, *names, options=()):
        for name in names:
            self.workers[name] = Process(
                [
                    *("-m", "distributed.cli.dask_worker", self.address, "--name", name),
                    *("--no-nanny", "--nthreads", "1", "--local-directory", str(self.folder)),
                    *LOOPBACK,
                    *options,
                ],
                FRUGAL,
            )
        until(lambda: len(self.client.nthreads()) == len(self.workers))

    def kill(self, name):
        self.intact = False
        self.workers.pop(name).close()

    def address_of(self, name):
        names = self.client.run(lambda dask_worker: dask_worker.name)
        return next(address for address in names if names[address] == name)

    def set_version(self, version, *names):
        program = f"import fastursenum; fastursenum.__version__ = {version!r}"
        self.client.run(exec, program, workers=list(map(self.address_of, names)))

    def set_environment(self, environment):
        self.client.run(exec, f"import os; os.environ.update({environment!r})")

    def close(self):
        self.client.close(timeout=1)
        for process in (*self.workers.values(), self.scheduler):
            process.close()


@pytest.fixture(scope="module")
def clusters():
    started = []
    yield started
    for cluster in started:
        cluster.close()


@pytest.fixture
def cluster(clusters, tmp_path_factory):
    """The tests share one cluster, for as long as none of them has killed a part of it."""
    if not (clusters and clusters[-1].intact):
        clusters.append(Cluster(tmp_path_factory.mktemp("dask")))
        clusters[-1].add_workers("one", "two")
    return clusters[-1]


@pytest.mark.parametrize("engine", CASES)
def test_the_library_takes_a_client_and_leaves_it_as_it_was(cluster, slow, engine):
    n, lam, count = CASES[engine]
    slow(engine, 0)
    cluster.set_environment(lasting(engine, 1))
    result = urs.count(n, lam, engine=engine, scheduler=cluster.client)
    assert (result.count, result.complete) == (count, True)
    until(lambda: cluster.client.run_on_scheduler(lambda dask_scheduler: not dask_scheduler.tasks))


def test_a_list_from_the_cluster_has_the_same_bytes(cluster, slow, folder):
    slow("lex", 0)
    cluster.set_environment(lasting("lex", 1))
    result = cli(f"{case('lex', 'list')} --scheduler {cluster.address}")
    assert result.stdout_bytes == cli(f"{case('lex', 'list')} --workers 1").stdout_bytes


def test_a_checkpoint_moves_between_a_laptop_and_a_cluster(cluster, folder):
    with ticking_clock():
        stopped = cli(f"{case('orbit', 'classify')} --checkpoint job --time-limit 0.001")
    assert stopped.exit_code == 3
    result = cli(f"resume job --scheduler {cluster.address} --json")
    assert [found["aut"] for found in json.loads(result.stdout)["classes"]] == [1440, 96, 32]


def test_the_jobqueue_recipe_asks_for_new_jobs_until_it_has_the_count(
    cluster, slow, folder, monkeypatch, capsys
):
    events = []

    class SLURMCluster(str):
        """The address of our cluster, which notes what Slurm would be asked to do."""

        def __new__(cls, **_):
            return super().__new__(cls, cluster.address)

        def scale(self, jobs):
            events.append("sbatch")

        def __enter__(self):
            return self

        def __exit__(self, *_):
            events.append("scancel")

    monkeypatch.setitem(sys.modules, "dask_jobqueue", SimpleNamespace(SLURMCluster=SLURMCluster))
    slow("lex", 0)
    cluster.set_environment(lasting("lex", 2))
    program = (ROOT / "docs/slurm/jobqueue.py").read_text()
    program = program.replace("12, 3", "4, 9, engine='lex'").replace("=ROUND", "=next(rounds)")
    exec(program, {"rounds": iter([0.001, None])})
    assert capsys.readouterr().out == answer("lex")
    assert events == ["sbatch", "scancel"] * 2


def test_a_worker_of_another_version_is_refused_by_name(cluster, folder, request):
    def tasks_done():
        counts = cluster.client.run(lambda dask_worker: dask_worker.state.executed_count)
        return {name: counts[cluster.address_of(name)] for name in cluster.workers}

    request.addfinalizer(lambda: cluster.set_version(urs.__version__, "one", "two"))
    cluster.set_version("0", "one", "two")
    before, line = tasks_done(), f"{case('lex')} --scheduler {cluster.address}"
    refused = cli(line)
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert re.search("Error: The worker (one|two) at tcp://127.0.0.1", refused.stderr)
    cluster.set_version(urs.__version__, "two")
    assert cli(line).stdout == answer("lex")
    assert [name for name, done in tasks_done().items() if done > before[name]] == ["two"]


def test_a_cluster_whose_workers_are_paused_is_not_blamed_on_the_time_limit(
    cluster, folder, monkeypatch, request
):
    def set_status(name):
        program = "from distributed import Worker, core\nfor worker in Worker._instances:\n"
        program += (
            f"    worker.memory_manager.memory_pause_fraction = {name == 'paused' and 1e-9}\n"
        )
        program += f"    worker.status = core.Status.{name}"
        cluster.client.run(exec, program)
        running = 2 if name == "running" else 0
        count = cluster.client.run_on_scheduler
        until(lambda: count(lambda dask_scheduler: len(dask_scheduler.running)) == running)

    request.addfinalizer(lambda: set_status("running"))
    set_status("paused")
    monkeypatch.setattr("fastursenum.jobs.run._OVERTIME", 0)
    result = cli(f"{case('lex')} --scheduler {cluster.address} --time-limit 0.2")
    assert (result.exit_code, result.stdout) == (3, ">= 0\n")
    assert "no worker took any work" in result.stderr
    assert "longer" not in result.stderr


def test_an_unreachable_scheduler_is_named(folder, monkeypatch):
    monkeypatch.setattr("fastursenum.jobs.pools._CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        result = cli(f"count 5 2 --checkpoint job --scheduler {address}")
    assert result.exit_code == 2
    assert f"Cannot reach a Dask scheduler at {address}" in result.stderr
    assert not list(folder.iterdir())


def test_dask_logs_nothing_while_a_job_is_connected(cluster):
    loggers = list(map(logging.getLogger, ["distributed.client", "tornado.application"]))
    with pools.connected(cluster.address):
        assert not any(logger.isEnabledFor(logging.ERROR) for logger in loggers)
    assert all(logger.isEnabledFor(logging.ERROR) for logger in loggers)


def test_a_missing_extra_is_named(cluster, folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "distributed", None)
        result = cli(f"count 5 2 --scheduler {cluster.address}")
    assert result.exit_code == 2
    assert "fastursenum[cluster]" in result.stderr


def test_workers_die_and_join_and_then_the_scheduler_goes_away(cluster, start):
    slowly = lasting("orbit", 120)
    cluster.set_environment(slowly)
    process = start(f"{case('orbit')} {OFTEN} --scheduler {cluster.address}", fresh=True)
    until(lambda: all(cluster.client.processing().values()))
    assert max(map(len, cluster.client.processing().values())) <= 1
    until_progress("job")
    cluster.kill("one")
    cluster.kill("two")
    cluster.add_workers("three", options=["--preload", f"import os; os.environ.update({slowly!r})"])
    until_progress("job")
    cluster.scheduler.kill()
    assert process.wait() == 3
    assert process.stdout.startswith(">= ")
    assert "scheduler has gone away" in process.stderr
    assert "Traceback" not in process.stderr
    assert not checkpoint.read(Path("job")).complete
    assert cli("resume job --workers 1").stdout == answer("orbit")
