"""A job and its runs, for any engine. `run.run_job` is the way in.

state       what was asked for, and how far it has come
run         the loop: hand out open work, add up results, save, stop
workers     a slice of work, and the processes that do it; `cluster` does it on Dask
session     what a run shows, which signals stop it, and how long its files stay locked
checkpoint  the state on disk, with `migrate` for the files of earlier releases
outputs     the files of `list` and `classify`
parts       the split of a job for `--part`, and `merge`
estimate    how much work is left, and the line of progress
"""
