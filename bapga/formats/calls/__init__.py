"""Reads call lists, as planners keep them in spreadsheets, into instances."""
