"""Designs for tests: the paper's matrices, and hypothesis strategies."""

from pathlib import Path

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

import fastursenum as urs

DATA = Path(__file__).parent / "data"
FIGURE_1, FIGURE_2, APPENDIX, HYPEROVAL = (
    np.loadtxt(DATA / f"{name}.txt", dtype=int) - 1
    for name in ("figure1_5_2", "figure2_6_3", "appendix_6_20_psca5", "hyperoval_10_7")
)

quick = settings(max_examples=40, deadline=None, derandomize=True, database=None)


def moved(design, columns, symbols, inverted=False):
    """The image of a design under an element of G."""
    image = np.array(symbols)[np.asarray(design)[:, columns]]
    return image.argsort(axis=1) if inverted else image


@st.composite
def images(draw, design):
    """The design under any element of G, with its rows in any order."""
    height, n = design.shape
    columns, symbols = draw(st.permutations(range(n))), draw(st.permutations(range(n)))
    image = moved(design, columns, symbols, draw(st.booleans()))
    return image[draw(st.permutations(range(height)))]


@st.composite
def designs(draw, sizes=range(1, 7)):
    """A URS: a stack of one or two small ones, each moved by its own element of G."""
    n = draw(st.sampled_from(sizes))
    lams = [lam for lam in (1, 2, 3) if urs.bounds(n, lam).exists]
    chosen = draw(st.lists(st.sampled_from(lams), min_size=1, max_size=2))
    return np.concatenate([draw(images(urs.construct(n, lam))) for lam in chosen])


def permutation_stacks(most_symbols=6):
    """Any permutations of one length."""
    return st.integers(1, most_symbols).flatmap(
        lambda n: st.lists(st.permutations(range(n)), min_size=1, max_size=12).map(np.array)
    )


@st.composite
def matrices(draw):
    """Any matrix, with few or with many symbols for its size."""
    symbol = st.integers(0, draw(st.sampled_from([0, 1, 2, 4, 20])))
    width = draw(st.integers(1, 6))
    row = st.lists(symbol, min_size=width, max_size=width)
    return np.array(draw(st.lists(row, min_size=1, max_size=12)))
