"""The island model on a long horizon, where each island evolves one region of time (see `engines/regional.py`).

`rounds` orders the work, `driver` hands it out and merges it, and `tasks` is what the workers run. `locks` keeps
regions at work apart, `elites` keeps the migrants between one region and the next, and `history` makes epochs of the
results.
"""
