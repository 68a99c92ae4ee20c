"""The island model on a long horizon, where each island evolves one region of time (see `engines/regional.py`).

`rounds` orders the work, `driver` hands it out and merges it, `tasks` is what the workers run, and `elites` keeps the
migrants between one region and the next.
"""
