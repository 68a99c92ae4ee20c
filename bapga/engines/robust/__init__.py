"""Plays a plan through delays under the policy `hold`, and searches for the plan that costs least on average.

It serves discrete and continuous berths alike, since a vessel keeps its place and only the order at each place matters.
"""
