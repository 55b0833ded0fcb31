"""The lex engine: a plain backtracking over rows, which meets every reduced design in sorted order.

`engine.py` reads and writes the steps of subproblems, and runs the backtracking of `kernels.py`.
The bounds that say which rows may come next are in `../by_rows.py`.
"""

CHUNK_SHIFT, WORD_SHIFT = 8, 6
CHUNK, WORD = 1 << CHUNK_SHIFT, 1 << WORD_SHIFT
"""The rows in a chunk, which are as many as a vector has bits, and those in a machine word."""
NO_ROW = 255
UNLISTED = -1
