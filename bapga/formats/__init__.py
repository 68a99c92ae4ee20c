"""Reads and writes instances, plans and configurations."""
