"""The default number of workers heeds the CPUs and the memory that a job may use."""

import os
from types import SimpleNamespace

import psutil
import pytest

import fastursenum as urs
from fastursenum.jobs import pools
from fastursenum.jobs.pools import free_memory, usable_cpus
from fastursenum.jobs.session import Display
from fastursenum.search import registry
from fastursenum.search.problem import Problem
from tests.running import ticking_clock

MIB = 2**20


def v2(group, used, cached=0, **limits):
    """The files of a control group, from figures in MiB."""
    figures = {"current": used * MIB} | {name: limit * MIB for name, limit in limits.items()}
    files = {"max": "max", "stat": f"anon 1\nactive_file 0\ninactive_file {cached * MIB}"} | figures
    return {f"{group}/memory.{name}": text for name, text in files.items()}


def v1(limit):
    stat = f"active_file 0\ntotal_active_file {50 * MIB}"
    files = {"limit_in_bytes": limit, "usage_in_bytes": 150 * MIB, "stat": stat}
    return {f"memory/a/memory.{name}": text for name, text in files.items()}


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """It has 16 CPUs and 8,000 MiB available, and this process holds 100 MiB. Gives its root."""
    monkeypatch.setattr("loky.cpu_count", lambda: 16)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=8000 * MIB))
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(rss=100 * MIB))
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)

    def machine(cgroup=None, files=(), **slurm):
        files = {f"sys/fs/cgroup/{name}": text for name, text in dict(files).items()}
        for name, text in (files | ({"proc/self/cgroup": cgroup} if cgroup else {})).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        for name, value in slurm.items():
            monkeypatch.setenv(f"SLURM_{name}", str(value))
        return tmp_path

    return machine


@pytest.mark.parametrize(
    ("slurm", "cpus"),
    [
        ({"CPUS_PER_TASK": 2, "CPUS_ON_NODE": 8}, 2),
        ({"CPUS_ON_NODE": 1}, 1),
        ({"CPUS_PER_TASK": 64}, 16),
        ({"CPUS_PER_TASK": "", "CPUS_ON_NODE": "2(x3)"}, 16),
        ({"CPUS_PER_TASK": 0}, 16),
    ],
)
def test_slurm_limits_the_cpus(machine, slurm, cpus):
    machine(**slurm)
    assert usable_cpus() == cpus


@pytest.mark.parametrize(
    ("cgroup", "files", "slurm", "mebibytes"),
    [
        (None, {}, {}, 8000),
        ("0::/a/b", v2("a/b", used=100) | v2("a", used=100, max=2000), {}, 1900),
        ("0::/a", v2("a", used=7168, max=8192), {}, 1024),
        ("0::/a", v2("a", used=7168, cached=2000, max=8192), {}, 3024),
        ("0::/a", v2("a", used=100, high=1000), {}, 900),
        ("4:memory:/a", v1(500 * MIB), {}, 400),
        ("4:memory:/a", v1(2**63 - 4096), {}, 8000),
        (None, {}, {"MEM_PER_NODE": 4096}, 3996),
        (None, {}, {"MEM_PER_NODE": 0}, 8000),  # --mem=0 asks for the whole node.
        (None, {}, {"MEM_PER_NODE": 50}, 0),
        (None, {}, {"MEM_PER_CPU": 500, "CPUS_ON_NODE": 4}, 1900),
    ],
)
def test_the_tightest_limit_on_memory_counts(machine, cgroup, files, slurm, mebibytes):
    assert free_memory(machine(cgroup, files, **slurm)) == mebibytes * MIB


@pytest.mark.parametrize(
    ("free", "asked", "started", "note"),
    [
        (10**10, None, 12, ""),
        (10**9, None, 5, "Using 5 workers, not 12: each may need 0.15 GB, and 1 GB are free."),
        (0, None, 1, "Using 1 worker, not 12"),
        (0, 12, 12, ""),
    ],
)
def test_only_the_default_number_of_workers_shrinks_to_fit_the_memory(
    monkeypatch, capsys, free, asked, started, note
):
    monkeypatch.setattr(pools, "usable_cpus", lambda: 12)
    monkeypatch.setattr(pools, "free_memory", lambda: free)
    monkeypatch.setattr(pools, "_ALONE_SECONDS", -1)
    monkeypatch.setattr(pools.LocalPool, "_start_process", lambda pool: False)
    engine = registry.build("lex", Problem("count", 5, 2))
    pool = pools.LocalPool(engine, asked, Display(quiet=False))
    pool.seats()
    said = capsys.readouterr().err
    assert (pool._size, note in said, bool(said)) == (started, True, bool(note))


@ticking_clock()
def test_a_short_job_does_not_look_at_the_memory(monkeypatch):
    monkeypatch.setattr(pools, "usable_cpus", lambda: 12)
    monkeypatch.setattr(pools, "free_memory", pytest.fail)
    assert urs.count(5, 2, workers=None).count == 6


@ticking_clock()
def test_the_table_reports_the_workers_that_fit(monkeypatch):
    monkeypatch.setattr(pools, "usable_cpus", lambda: 12)
    monkeypatch.setattr(pools, "free_memory", lambda: 10**9)
    assert urs.table([(4, 1)], workers=None).workers == 5


@pytest.mark.parametrize(
    ("engine", "problem", "gigabytes"),
    [
        ("column", Problem("count", 12, 3), 0.15),
        ("orbit", Problem("count", 6, 5), 0.15),
        ("orbit", Problem("count", 10, 2), 0.32),
        ("orbit", Problem("count", 10, 4), 1.9),
        ("cover", Problem("find", 9, 2, psca=3), 0.47),
        ("symmetry", Problem("find", 10, 3, symmetry="(1,2)(1',2')"), 1.1),
        ("sweep", Problem("find", 32, 3, symmetry="auto"), 0.55),
    ],
)
def test_engines_declare_the_memory_that_the_manual_states(engine, problem, gigabytes):
    declared = registry.build(engine, problem).worker_memory()
    assert declared / 1e9 == pytest.approx(gigabytes, rel=0.05)
