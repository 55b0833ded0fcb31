"""The engine `cover`: designs that are also perfect sequence covering arrays (docs/proofs/psca.md).

engine    the engine, and its reversed form for a second count
instance  the numbered rows of one problem, the items that they hold, and the steps
search    the compiled backtracking, which decides every count
tabu      a heuristic for `find`: tabu search over the orbits of a random group
"""
