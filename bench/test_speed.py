"""The cases of the regression check, `pytest bench`. They call only public functions.

Each runs in this process, so that its CPU time is all of its work. Each is short, as the best of
many short rounds is what a busy machine disturbs least.
"""

import time

import pytest

import fastursenum as urs

ROUNDS = 15


def count(n, lam, **options):
    return urs.count(n, lam, **options).count


def list_and_verify(n, lam):
    urs.list_designs(n, lam, "designs.txt")
    return sum(urs.verify(design).ok for design in urs.read("designs.txt"))


CASES = {
    "default-count-7-2": (lambda: count(7, 2), 120),
    "default-count-6-3": (lambda: count(6, 3), 1051),
    "default-count-8-2": (lambda: count(8, 2), 4_596_255),
    "default-count-6-4": (lambda: count(6, 4), 29_446_278),
    "default-count-13-2": (lambda: count(13, 2), 39_916_800),
    "default-classify-5-4": (lambda: len(urs.classify(5, 4).classes), 33),
    "lex-count-7-2": (lambda: count(7, 2, engine="lex"), 120),
    "lex-count-5-4": (lambda: count(5, 4, engine="lex"), 16_737),
    "lex-list-5-4": (lambda: sum(1 for _ in urs.designs(5, 4, engine="lex")), 16_737),
    "orbit-count-9-2": (lambda: count(9, 2, engine="orbit"), 7560),
    "reference-count-9-2": (lambda: count(9, 2, engine="reference"), 7560),
    "psca-count-6-3": (lambda: count(6, 3, psca=3), 0),
    "list-and-verify-6-2": (lambda: list_and_verify(6, 2), 600),
    "construct-12-20": (lambda: urs.construct(12, 20).shape, (240, 12)),
}
"""Each case with its right answer."""


@pytest.mark.benchmark(timer=time.process_time, group="CPU time")
@pytest.mark.parametrize("name", CASES)
def test_speed(benchmark, monkeypatch, tmp_path, name):
    monkeypatch.chdir(tmp_path)
    call, answer = CASES[name]
    # The round that warms up compiles the kernels, or loads them.
    assert benchmark.pedantic(call, rounds=ROUNDS, warmup_rounds=1) == answer
