"""Copies results from a cluster's head through its dashboard. Needs only Ray, here and there."""
