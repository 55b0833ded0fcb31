"""One function for each construction. Each returns a verified design, with symbols from 0.

`fastursenum.construct` chooses among them, and `product` and `stack` combine their results.
"""

from fastursenum.theory.constructions.abelian import cyclic, dihedral, elementary, williams
from fastursenum.theory.constructions.combining import repeat_columns
from fastursenum.theory.constructions.cosets import dihedral_cosets
from fastursenum.theory.constructions.groups import group_matrix
from fastursenum.theory.constructions.involutions import derangements, doubling, hyperoval
from fastursenum.theory.constructions.projective import projective
from fastursenum.theory.constructions.signed import prime_power, quadratic

__all__ = [
    "cyclic",
    "derangements",
    "dihedral",
    "dihedral_cosets",
    "doubling",
    "elementary",
    "group_matrix",
    "hyperoval",
    "prime_power",
    "projective",
    "quadratic",
    "repeat_columns",
    "williams",
]
