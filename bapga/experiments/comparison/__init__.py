"""Compares configurations by the runs that MLflow holds."""
