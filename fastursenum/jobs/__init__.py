"""A job and its runs, for any engine. `run.run_job` is the way in.

state       what was asked for and how far it has come, also as plain data
run         the loop: hand out open work, add up results, save, stop
workers     a slice of work, the worker that does it, and the queue of open work
pools       the processes of this machine, or a Dask cluster
session     what a run shows, which signals stop it, and how long its files stay locked
checkpoint  the state on disk, with `migrate` for the files of earlier releases
outputs     the files of `list` and `classify`
parts       the split of a job for `--part`, and `merge`
estimate    how much work is left, and the line of progress
"""
