"""Finds out why a stay is no better, by trying better ones among the plan's other stays. All times are hours."""
