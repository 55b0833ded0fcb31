"""One function for each construction. Each returns a verified design, with symbols from 0.

From Iurlano and Raidl, arXiv:2606.28315:

    cyclic           λ = 2 for any n                                     Lemma 2
    derangements     λ = (n−3)!! for even n                              Theorem 1
    elementary       λ = 1 for n = 2ᵏ                                    Proposition 2
    group_matrix     the elements of a generously transitive group       Theorem 4
    dihedral         λ = 2 from any abelian group of order n             Corollary 5

Proved in docs/proofs/constructions.md:

    williams         λ = 2 for any n, balanced for carry-over
    dihedral_cosets  any even λ ≤ (n−1)! for n ≥ 3, with distinct rows
    hyperoval        λ = n − 3 for n = 2ᵏ + 2
    doubling         λ = q for n = 2q, where q = 2ᵏ − 1 is prime
    linear           λ = 2n − 5 for even n ≥ 4
    coprime          λ = n + 1 where n/2 ≥ 5 is coprime to 6
    projective       λ = 3q for n = q + 1, where q is an odd prime power; λ = q if 3 divides q
    quadratic        λ = 3n² − 15n + 17 for even n ≥ 6, with distinct rows
    prime_power      λ = n² − 4n + 5 where n − 1 ≥ 5 is an odd prime power
    repeat_columns   a greater μ from any design

`fastursenum.construct` chooses among them, and `product` and `stack` combine their results.
"""

from fastursenum.theory.constructions import *
from fastursenum.theory.odd_constructions import *

__all__ = [
    "coprime",
    "cyclic",
    "derangements",
    "dihedral",
    "dihedral_cosets",
    "doubling",
    "elementary",
    "group_matrix",
    "hyperoval",
    "linear",
    "prime_power",
    "projective",
    "quadratic",
    "repeat_columns",
    "williams",
]
