"""The island model: epochs, migration, merging, stopping and checkpoints. It never interprets an individual's genes."""
