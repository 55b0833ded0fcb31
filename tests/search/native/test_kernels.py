"""The vector instructions against their plain versions, and the counters against a recount."""

import os
import random
import subprocess
import sys
from collections import Counter
from itertools import combinations, permutations
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from llvmlite import binding, ir

from fastursenum.search.by_rows import (
    Builder,
    build_rows,
    is_candidate,
    new_counters,
    start_building,
    tabulate_barred,
    tally_row,
)
from fastursenum.search.native import simd
from fastursenum.search.native.compiler import TightPipeline
from fastursenum.search.protocol import padded
from fastursenum.theory.rows import rank, unrank
from tests.driving import engine_for, finish
from tests.running import ROOT


def use_every_instruction(rows, sets, n):
    x, y, wide = simd.load(rows, 0), simd.load(rows, 1), simd.load(sets, 0)
    simd.store(simd.compose(x, y), rows, 2)
    simd.store(simd.one_hot(x) | wide & ~simd.load(sets, 1), sets, 1)
    word = simd.int64(sets[0, 0]) << n | 1 << 20
    return (
        simd.equal_lanes(x, simd.identity()),
        simd.lesser_lanes(x, y),
        simd.lanes_equal_to(x, n - 1),
        simd.lanes_with(wide, n - 1),
        simd.last_member(simd.load(sets, 1) & wide | simd.load(sets, 2)),
        simd.int64(simd.is_empty(wide & simd.load(sets, 2))),
        simd.bit_count(-word),
        simd.lowest_bit(word),
    )


def use_other_widths(sets, words, number):
    simd.prefetch(sets, number, 0)
    simd.store(simd.occupied(simd.load_block(words, 4)) & simd.block_of(number), words, 0)
    return simd.lanes_equal_to(simd.load_double(sets, 1), 0)


compiled, compiled_widths = map(numba.njit, (use_every_instruction, use_other_widths))


@given(st.integers(-(2**33), 2**33), st.integers(0, 2**32))
def test_other_widths_match_their_plain_versions(number, seed):
    results = []
    for version in (compiled_widths, use_other_widths):
        chance = np.random.default_rng(seed)
        sets = chance.integers(2**16, size=(4, 32), dtype=np.uint16)
        sets[1] = 0
        sets[1, chance.integers(32, size=2)] = 1 << chance.integers(16)
        words = chance.integers(-1, 2, size=12) << chance.integers(64, size=12)
        results.append((version(sets, words, number), sets.tolist(), words.tolist()))
    assert results[0] == results[1]


@given(st.integers(1, 16), st.integers(0, 2**32))
def test_instructions_match_their_plain_versions(n, seed):
    results = []
    for version in (compiled, use_every_instruction):
        chance = np.random.default_rng(seed)
        rows = chance.permuted(np.tile(np.arange(16, dtype=np.uint8), (3, 1)), axis=1)
        sets = chance.integers(2**16, size=(3, 16), dtype=np.uint16)
        sets[0, chance.integers(16) :] = sets[2] = 0
        sets[2, chance.integers(16)] = 1 << chance.integers(16)
        numbers = version(rows, sets, n)
        results.append((numbers, rows.tolist(), sets.tolist()))
    assert results[0] == results[1]


@pytest.mark.parametrize("triple", ["aarch64-unknown-linux-gnu", "arm64-apple-darwin23.0.0"])
def test_arm_looks_up_by_its_table_instruction_though_it_lists_no_features(triple):
    codegen = SimpleNamespace(magic_tuple=lambda: (triple, "generic", ""))
    context, module = SimpleNamespace(codegen=lambda: codegen), ir.Module()
    row = ir.VectorType(ir.IntType(8), 16)
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [row, row]), "f")
    builder = ir.IRBuilder(function.append_basic_block())
    simd._compose(context, builder, None, function.args)
    builder.ret_void()
    binding.parse_assembly(str(module)).verify()
    assert str(function).count("llvm.aarch64.neon.tbl1") == 1


@pytest.mark.slow
def test_the_instructions_also_hold_on_a_processor_without_byte_shuffles():
    command = [sys.executable, "-m", "pytest", __file__, "-k", "match_their_plain_versions"]
    generic = {**os.environ, "NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    run = subprocess.run(command, cwd=ROOT, env=generic, capture_output=True, text=True)
    assert "2 passed" in run.stdout, run.stdout


@numba.njit
def tally(counters, row, step):
    tally_row(counters, row, step)


@numba.njit
def candidates_both_ways(counters, builder, barred, everything, passes, built):
    tabulate_barred(counters, barred)
    for index in range(len(everything)):
        passes[index] = is_candidate(barred, counters.n, everything[index])
    start_building(builder, counters, everything[0])
    return build_rows(builder, built, 0, len(built), 1 << 30)


def frequencies(rows):
    cells = ((a, b, row[a], row[b]) for row in rows for a, b in permutations(range(len(row)), 2))
    return Counter(cells)


def keeps_bounds(rows, n, lam):
    f, points = frequencies(rows), range(n)
    return all(
        sum(max(f[a, b, c, d], f[a, b, d, c]) for d in points) <= lam
        and sum(max(f[c, d, a, b], f[c, d, b, a]) for d in points) <= lam
        for a, b in combinations(points, 2)
        for c in points
    )


@pytest.mark.parametrize("seed", range(12))
def test_counters_match_a_recount(seed):
    chance = random.Random(seed)
    n, lam = chance.choice([3, 4, 5]), chance.choice([1, 2, 3])
    everything, placed = list(permutations(range(n))), []
    wide, counters = padded(np.array(everything, dtype=np.uint8)), new_counters(n, lam, True, True)
    for _ in range(10):
        passes, built = np.zeros(len(wide), dtype=bool), np.zeros_like(wide)
        barred = np.zeros((16, 16, 16), dtype=np.uint16)
        size = candidates_both_ways(counters, Builder.new(), barred, wide, passes, built)
        expected = [keeps_bounds([*placed, row], n, lam) for row in everything]
        assert passes.tolist() == expected
        assert np.array_equal(built[:size], wide[expected])
        f = frequencies(placed)
        owed = {(a, q, b, p) for a, b, p, q in f if a < b and f[a, b, p, q] > f[a, b, q, p]}
        demands = counters.demands[: counters.demand_count].tolist()
        assert sorted(tuple(int(x, 16) for x in f"{code:04x}") for code in demands) == sorted(owed)
        if placed and (size == 0 or chance.random() < 0.25):
            tally(counters, wide[everything.index(placed.pop())], -1)
        else:
            placed.append(everything[chance.choice(np.flatnonzero(passes))])
            tally(counters, wide[everything.index(placed[-1])], 1)


PLAIN_CASES = [
    ("column", 6, 2, {}),
    ("lex", 4, 3, {}),
    ("lex", 5, 2, {}),
    ("orbit", 5, 2, {}),
    ("orbit", 5, 2, {"groups": False}),
    ("orbit", 4, 3, {}),
]


def solve_plain_cases():
    tallies = [finish(engine_for(name, "count", n, lam, **on)) for name, n, lam, on in PLAIN_CASES]
    return [int(found.count) for found in tallies], [found.nodes for found in tallies]


def test_the_kernels_walk_the_same_tree_as_plain_python():
    program = "from tests.search.native.test_kernels import *; print(solve_plain_cases())"
    plain = subprocess.run(
        [sys.executable, "-c", program],
        cwd=ROOT,
        env={**os.environ, "NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert plain.stdout.strip() == str(solve_plain_cases()), plain.stderr


def test_the_bounds_check_reports_a_negative_index_in_a_tight_kernel():
    @numba.njit(pipeline_class=TightPipeline, boundscheck=True)
    def copy_cell(table, source, target):
        table[target, 0] = table[0][source]

    table = np.array([[1, 2], [3, 4]])
    copy_cell(table, 1, 1)
    assert table.tolist() == [[1, 2], [2, 4]]
    for source, target in ((-1, 0), (0, -1)):
        with pytest.raises(IndexError):
            copy_cell(table, source, target)


def test_ranks_count_rows_in_sorted_order():
    for position, row in enumerate(permutations(range(5))):
        assert (rank(row), unrank(position, 5)) == (position, list(row))
