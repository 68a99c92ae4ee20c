"""Epochs, migration and merging, on Ray actors or in this process."""
