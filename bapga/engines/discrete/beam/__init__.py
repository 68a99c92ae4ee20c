"""Beam search through time, guided by prices.

A plan costs the Lagrangian bound, plus each vessel's reduced cost (its priced cost above its cheapest), plus the price
of the capacity left idle. The beam advances all its partial plans one step at a time and ranks each by the part of that
loss which it can no longer avoid. A rank never falls, so no plan that the beam drops could have ended below its rank.
"""
