"""The island model: epochs, migration, merging, stopping and checkpoints. It never looks inside an individual."""
