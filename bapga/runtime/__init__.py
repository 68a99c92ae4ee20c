"""Runs work on threads, processes or Ray, and provides the clock and the cancellation that limit it."""
