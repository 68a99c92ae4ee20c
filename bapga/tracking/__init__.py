"""Logs a solve to MLflow."""
