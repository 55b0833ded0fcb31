"""Wide levels: those with too many candidates to list.

A wide level keeps no list. It scans all n! rows, 120 at a time, for the few that the entropy bound
needs, and stores only the orbits that it branches on. Its kernel is compiled apart, as most cases
never need it.
"""
