"""`pytest bench`: each workload under pytest-benchmark, with its nodes in `extra_info`."""

import pytest

from bench.workloads import KERNELS, WHOLE_COUNTS

KNOWN_COUNTS = {
    (7, 2, None): 120,
    (5, 4, None): 16737,
    (6, 3, None): 1051,
    (6, 4, None): 29446278,
    (8, 2, None): 4596255,
    (9, 2, None): 7560,
    (10, 2, None): 90720,
    (13, 2, None): 39916800,
    (6, 3, 3): 0,
}


def timed(benchmark, record_property, workload):
    tally = benchmark.pedantic(workload.run, (workload.prepare(),), rounds=9, warmup_rounds=1)
    benchmark.extra_info.update(nodes=tally.nodes, work=tally.work)
    record_property("nodes", tally.nodes)
    return tally


@pytest.mark.benchmark(group="whole counts")
@pytest.mark.parametrize("name", WHOLE_COUNTS)
def test_whole_count(benchmark, record_property, name):
    workload = WHOLE_COUNTS[name]
    tally = timed(benchmark, record_property, workload)
    assert tally.count == KNOWN_COUNTS[workload.n, workload.lam, workload.psca]


@pytest.mark.benchmark(group="kernels, for a fixed budget")
@pytest.mark.parametrize("name", KERNELS)
def test_kernel(benchmark, record_property, name):
    assert timed(benchmark, record_property, KERNELS[name]).work >= KERNELS[name].budget
