"""Logs solves and batches to MLflow, and reads them back."""
