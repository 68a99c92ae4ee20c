"""Lagrangian relaxation of the berth and crane capacities, and other lower bounds.

`prices` states the relaxation and optimises its multipliers, `columns` solves its subproblem, `ascent` takes the
gradient steps, and `dual` holds the result for the search. `unavoidable` computes the cost without congestion.
"""
