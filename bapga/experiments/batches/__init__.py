"""Many solves: inputs × configurations × seeds, each on a worker of its own."""
