"""Instances, plans, configurations and the plan checker. Nothing here knows a solver or a file format."""
