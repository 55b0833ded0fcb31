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
    "column": (PLAIN, "count list find classify", "distinct"),
    "reference": (PLAIN, "count", "distinct mu"),
    "lex": (PLAIN, "count list find", "distinct"),
    "orbit": (PLAIN, "count list find classify", "distinct"),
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
