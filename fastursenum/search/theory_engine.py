"""`find` without a search: the answer of a construction, the catalogue or a theorem.

It is an engine with nothing to do, so that such an answer has a result and a checkpoint like any
other. The checkpoint holds no design, as building it again is quick.
"""

from functools import cached_property

from fastursenum.search import steps
from fastursenum.search.problem import any_value
from fastursenum.search.protocol import Answer, Engine, Search, Subproblem, Tally
from fastursenum.theory.recipes import known_answer, ruled_out


class TheoryEngine(Engine):
    name = "theory"
    uses_seed = False
    goals = ("find",)
    options = {"distinct": any_value, "psca": any_value, "symmetry": any_value}

    def size_refusal(self) -> None:
        return None

    @cached_property
    def known(self) -> Answer | None:
        """None if the theory has no answer. Under a group or a strength it can only rule out."""
        problem = self.problem
        if problem.options.keys() <= {"distinct"}:
            known = known_answer(problem.n, problem.lam, problem.distinct)
            return known and Answer(*known)
        theorem = ruled_out(problem.n, problem.lam, problem.distinct)
        return Answer(None, "theorem", theorem) if theorem else None

    def answer(self, tally: Tally) -> Answer:
        return self.known or Answer(None)

    def load_kernels(self) -> None:
        pass

    def roots(self) -> list[Subproblem]:
        return []

    def open(self, subproblem: Subproblem) -> Search:
        raise steps.malformed()

    def proves_absence(self, tally: Tally) -> bool:
        return self.known is not None and self.known.design is None
