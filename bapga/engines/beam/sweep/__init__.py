"""Beam search over time steps, guided by Lagrangian prices.

For any non-negative prices on berths and cranes (see `bound`), every feasible plan satisfies

    cost = Lagrangian bound + sum of the stays' reduced costs + price of the capacity left idle.

A stay's reduced cost is its priced cost minus the least priced cost of the same vessel. The last two terms are never
negative, so a good plan is one that keeps both small.

A state is a partial plan: the stays that start before the current step. Its rank is the part of those two terms that it
can no longer avoid. The search advances all states one step at a time and keeps those of least rank.

Invariants:

- All states are at the same step, so their ranks are comparable and they share one list of candidate stays.
- Without a waiting penalty, a rank never falls. The Lagrangian bound plus a state's rank is then a lower bound on every
  completion of that state, which is how the search proves bounds.

`search` is the entry point, `steps` advances the states, `states` stores and prunes them, `pending` lists the stays
that can start, and `gaps` handles cranes on a rail.
"""
