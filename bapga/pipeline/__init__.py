"""The one way from an instance to a checked result, which the command, the Python API and batch workers all take."""
