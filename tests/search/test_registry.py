"""Each engine accepts what it declares, and refuses all else."""

from dataclasses import dataclass, replace

import pytest

from fastursenum.errors import InputError
from fastursenum.search import registry
from fastursenum.search.problem import Problem

PLAIN, COVERING = Problem("count", 6, 2), Problem("count", 6, 2, psca=3)
GROUP = Problem("find", 6, 2, symmetry="(1,2)")
GOALS = "count", "list", "classify", "find", "closest", "sample"
ACCEPTED = {
    "column": (PLAIN, "count list find classify", "psca distinct mu"),
    "reference": (PLAIN, "count", "distinct mu"),
    "lex": (PLAIN, "count list find", "distinct"),
    "orbit": (PLAIN, "count list find classify", "psca distinct"),
    "cover": (COVERING, "count list find", "distinct psca"),
    "cover-reversed": (COVERING, "count list find", "distinct psca"),
    "symmetry": (GROUP, "find", "distinct symmetry"),
    "sweep": (GROUP, "find", "distinct symmetry"),
    "local": (Problem("closest", 6, 2), "closest", ""),
}
"""For each engine: a problem that it takes, its goals and its options."""


@pytest.mark.parametrize("name", registry.ENGINES)
def test_goals_options_and_sizes(name):
    problem, goals, options = ACCEPTED[name]

    def takes(**change):
        return registry.build_if_able(name, replace(problem, **change)) is not None

    assert {goal for goal in GOALS if takes(goal=goal)} == set(goals.split())
    values = {"distinct": True, "psca": 3, "symmetry": "(1,2)", "mu": 2}
    assert {name for name in values if takes(**{name: values[name]})} == set(options.split())
    assert not takes(n=66, lam=2)


@pytest.mark.parametrize("name", registry.ENGINES)
def test_a_new_option_is_refused_until_an_engine_declares_it(name):
    @dataclass(frozen=True)
    class Later(Problem):
        involutions: bool = False

    problem = Later(**vars(ACCEPTED[name][0]))
    assert registry.build(name, problem).name == name
    with pytest.raises(InputError, match="cannot honour --involutions"):
        registry.build(name, replace(problem, involutions=True))


@pytest.mark.parametrize("name", ["column", "orbit"])
def test_only_a_count_or_a_list_can_take_its_strength_from_the_classes(name):
    for change in {"goal": "classify"}, {"goal": "find"}, {"psca": 7}, {"n": 10}, {"mu": 2}:
        with pytest.raises(InputError, match=r"cannot honour --(psca|mu)"):
            registry.build(name, replace(COVERING, **change))


@pytest.mark.parametrize(
    ("n", "lam", "limit", "name"),
    [
        (7, 2, None, "lex"),  # Over before the classes have started
        (4, 12, None, "lex"),
        (6, 3, 1, "column"),  # Next to no classes
        (16, 1, None, "column"),
        (6, 4, 100, "lex"),  # Designs abound, so the limit decides.
        (6, 4, 10**6, "column"),
        (6, 4, None, "column"),
        (7, 4, 1, "column"),  # Designs are scarce.
        (12, 2, 1, "column"),
        (8, 3, None, "lex"),  # Too many classes
        (8, 3, 10**8, "lex"),
        (5, 8, None, "lex"),
        (16, 2, 10**6, "lex"),
        (12, 3, None, "lex"),
    ],
)
def test_a_list_takes_the_cheaper_route(n, lam, limit, name):
    assert registry.choose("auto", Problem("list", n, lam), limit).name == name


@pytest.mark.parametrize(
    ("n", "lam", "strength", "first", "second"),
    [
        (6, 2, 3, "cover", "column"),
        (5, 6, 3, "column", "cover"),
        (8, 3, 3, "column", "cover"),
        (6, 4, 4, "cover", "column"),
        (4, 27, 3, "cover", "cover-reversed"),
        (6, 20, 5, "cover", "cover-reversed"),
        (7, 4, 3, "cover", "cover-reversed"),  # 3! does not divide the rows, so neither searches.
    ],
)
def test_a_strength_takes_the_cheaper_route_and_then_the_other(n, lam, strength, first, second):
    problem = Problem("count", n, lam, psca=strength)
    assert registry.choose("auto", problem).name == first
    assert registry.choose("auto", replace(problem, goal="list")).name == first
    assert registry.choose("auto", replace(problem, goal="list"), 1).name == "cover"
    assert registry.second_route(first, problem).name == second
