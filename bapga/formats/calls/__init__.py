"""Call lists, as planners keep them in spreadsheets, to instances."""
