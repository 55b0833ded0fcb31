"""The search for a design that a prescribed group H maps to itself (Kramer and Mesner).

G is the group of all maps that permute the columns, relabel the symbols, or invert every row, and H
is a subgroup of it. A design that H maps to itself is a union of H-orbits of rows. So we list the
orbits, and choose some whose frequencies solve a system of linear equations.
docs/proofs/symmetry.md has an example.

    The engines:
      engine             `--symmetry GROUP`: the search under one group
      sweep              `--symmetry auto`: the search under many random groups
      stages             the steps for one group, from its generators to a design
    The equations and the orbits:
      equations          one equation for each orbit of entries of the frequency matrices
      lattice            the subgroups of H that can be the stabiliser of a row
      fixed_rows         the rows with one given stabiliser
      orbits             the list of all usable orbits, with their frequencies
      system             the equations together with that list
    Solving:
      congruence         refutes a system modulo a prime power
      solver             the compiled backtracking over orbits
      tree               drives the solver, applies the next three, and writes out open work
      relaxation         smaller branching sets, from the linear relaxation
      orbital_branching  one branch for all orbits that the normaliser of H makes equivalent
      dominance          drops a node that the normaliser maps into an earlier branch
    Groups, beyond `theory.groups`:
      listable           which groups are small enough to list
      multiplication     products of numbered elements, for the kernels
      normaliser         the normaliser of H in G, by bliss
      random_groups      random groups for the sweep, and their invariants
      simple_groups      the simple groups from which some of those start
    Data structures:
      row_index          a hash table of rows
      union_find         the orbits of maps on numbers
"""
