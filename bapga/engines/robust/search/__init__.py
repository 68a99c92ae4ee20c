"""Searches for the plan with the least mean cost over a fixed set of scenarios."""
