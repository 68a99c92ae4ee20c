"""Lagrangian prices on berths and cranes, and the lower bounds that follow from them."""
