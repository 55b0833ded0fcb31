"""The default number of workers heeds the CPUs and the memory that a job may use."""

import os
from types import SimpleNamespace

import psutil
import pytest

import fastursenum as urs
from fastursenum.jobs.pools import factory
from fastursenum.jobs.pools.cpus import usable_cpus
from fastursenum.jobs.pools.local import LocalPool
from fastursenum.jobs.pools.memory import free_memory
from fastursenum.search import registry
from fastursenum.search.problem import Problem
from tests.running import cli, ticking_clock

MIB = 2**20


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """It has 16 CPUs and 8,000 MiB available, and this process holds 100 MiB. Gives its root."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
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
    ("cgroup", "files", "cpus"),
    [
        (None, {}, 16),
        ("0::/job/step", {"job/step/cpu.max": "max 100000"}, 16),
        ("0::/job/step", {"job/step/cpu.max": "400000 100000"}, 4),
        ("0::/job/step", {"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, 3),
        ("0::/outside/the/container", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "6400000 100000"}, 16),
        (
            "3:cpu,cpuacct:/a",
            {"cpu/a/cpu.cfs_quota_us": "200", "cpu/a/cpu.cfs_period_us": "100"},
            2,
        ),
        ("3:cpu:/\n2:memory:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 16),
    ],
)
def test_the_least_of_affinity_and_quotas_counts(machine, cgroup, files, cpus):
    assert usable_cpus(machine(cgroup, files)) == cpus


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
    assert usable_cpus(machine(**slurm)) == cpus


@pytest.mark.parametrize(
    ("cgroup", "files", "slurm", "mebibytes"),
    [
        (None, {}, {}, 8000),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": 2000 * MIB}, {}, 1900),
        ("4:memory:/a", {"memory/a/memory.limit_in_bytes": 500 * MIB}, {}, 400),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 2**63 - 4096}, {}, 8000),
        (None, {}, {"MEM_PER_NODE": 4096}, 3996),
        (None, {}, {"MEM_PER_NODE": 0}, 8000),  # --mem=0 asks for the whole node.
        (None, {}, {"MEM_PER_NODE": 50}, 0),
        (None, {}, {"MEM_PER_CPU": 500, "CPUS_ON_NODE": 4}, 1900),
    ],
)
def test_the_tightest_limit_on_memory_counts(machine, cgroup, files, slurm, mebibytes):
    assert free_memory(machine(cgroup, files, **slurm)) == mebibytes * MIB


@pytest.mark.parametrize(
    ("free", "option", "workers", "note"),
    [
        (10**10, "", 12, None),
        (10**9, "", 5, "Using 5 workers, not 12: each may need 0.15 GB, and 1 GB are free."),
        (0, "", 1, "Using 1 worker, not 12"),
        (0, "--workers 12", 12, None),
    ],
)
def test_only_the_default_number_of_workers_shrinks_to_fit_the_memory(
    folder, monkeypatch, free, option, workers, note
):
    sizes = []

    def pool(engine, size):
        sizes.append(size())
        return LocalPool(engine, lambda: 1)

    monkeypatch.setattr("fastursenum.api.arguments.usable_cpus", lambda: 12)
    monkeypatch.setattr(factory, "free_memory", lambda: free)
    monkeypatch.setattr(factory, "LocalPool", pool)
    result = cli(f"count 5 2 --engine lex {option}")
    assert (result.stdout, sizes) == ("6\n", [workers])
    assert note in result.stderr if note else "Using" not in result.stderr


@ticking_clock()
def test_a_short_job_does_not_look_at_the_memory(monkeypatch):
    monkeypatch.setattr("fastursenum.api.arguments.usable_cpus", lambda: 12)
    monkeypatch.setattr(factory, "free_memory", pytest.fail)
    assert urs.count(5, 2, workers=None).count == 6


@ticking_clock()
def test_the_table_reports_the_workers_that_fit(monkeypatch):
    monkeypatch.setattr("fastursenum.api.arguments.usable_cpus", lambda: 12)
    monkeypatch.setattr(factory, "free_memory", lambda: 10**9)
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
