"""Plays a plan through delays under the policy `hold`, and searches for the plan that costs least on average.

It knows scenarios and moves. Where and when a stay fits is for the general engine to say.
"""
