"""Makes `pytest bench` a check that cannot pass in silence.

On its own, pytest-benchmark passes when it has measured nothing, when it has no baseline, and when
the baseline lacks a case. Here each of these fails, and so does each case that has become slower.
"""

import os

import pytest
from pytest_benchmark.utils import parse_compare_fail

from bench.harness import NO_IDLE_THREADS, machine

os.environ.update(NO_IDLE_THREADS)

DEFAULT_LIMIT = "min:30%"
HOW_TO_SAVE = "Save one before your change: pytest bench --benchmark-save=before"
LIMITS = pytest.StashKey[list]()


def plugin(config):
    return config.pluginmanager.get_plugin("pytest-benchmark")


def pytest_benchmark_generate_machine_info():
    """The plugin's own includes the clock rate, and so calls the same machine another one."""
    return {"machine": machine()}


def pytest_sessionstart(session):
    benchmarks = plugin(session.config)
    if benchmarks.disabled or benchmarks.skip:
        raise pytest.UsageError(
            "Nothing would be measured. Run `pytest bench` without -n, --dist, "
            "--benchmark-disable and --benchmark-skip."
        )
    if benchmarks.compare_fail and not benchmarks.compare:
        raise pytest.UsageError("Nothing would be compared. Add --benchmark-compare.")
    if benchmarks.compare and not benchmarks.compared_mapping:
        raise pytest.UsageError(f"There is no such baseline in {benchmarks.storage}. {HOW_TO_SAVE}")
    # The plugin would apply the limits only while it prints its table, and end in a traceback.
    session.config.stash[LIMITS] = benchmarks.compare_fail or [parse_compare_fail(DEFAULT_LIMIT)]
    benchmarks.compare_fail = None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """After a case has run, hold its times against each baseline."""
    yield
    benchmark = item.funcargs.get("benchmark")
    if benchmark is None or not benchmark.stats:
        pytest.fail("This case has measured nothing.", pytrace=False)
    for file, baseline in plugin(item.config).compared_mapping.items():
        if item.nodeid not in baseline:
            pytest.fail(f"The baseline {file} lacks this case. {HOW_TO_SAVE}", pytrace=False)
        before, now = baseline[item.nodeid]["stats"], benchmark.stats
        for limit in item.config.stash[LIMITS]:
            if limit.fails(now, before):
                pytest.fail(
                    f"Slower than in {file}: the {limit.field} of its CPU time has grown "
                    f"from {before[limit.field]:.3g} s to {now[limit.field]:.3g} s.",
                    pytrace=False,
                )


def pytest_terminal_summary(terminalreporter, config):
    if not plugin(config).compare:
        terminalreporter.line("Nothing was compared. That takes --benchmark-compare.")
