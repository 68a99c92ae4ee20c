"""Lagrangian relaxation of the capacities: its multipliers (prices) and its lower bound.

Three kinds of constraint are relaxed at each step. A cell holds one vessel. The cranes in use do not exceed those
available. And the vessels at work on one berth are a packing: together they fit its length and the cranes. The problem
then separates by vessel, and

    bound = sum over the vessels of the least priced cost - what the capacities are worth at these prices.

Invariants:

- The bound is valid for any non-negative prices, so the ascent can stop at any time.
- The bound is evaluated over all stays and without smoothing. Runs and temperature only steer the prices.
- The order of a ship's calls is ignored, and so is the rail outside of branch and bound's cuts. The bound still holds.
"""
