"""One function for each property of a matrix. Symbols, rows and columns count from 0.

`fastursenum.inspect` gives them all at once.
"""

from fastursenum.theory.properties import *

__all__ = [
    "apply_map",
    "aut",
    "canonical_form",
    "carry_over_frequencies",
    "column_frequencies",
    "deviation",
    "frequency_matrix",
    "is_carry_over_balanced",
    "is_generalized_latin",
    "is_group",
    "is_indecomposable",
    "is_reduced",
    "is_reflection_symmetric",
    "is_subsquare_complete",
    "parts",
    "psca_strength",
    "reduced_form",
    "repeated_rows",
    "row_frequencies",
    "row_inverse",
]
