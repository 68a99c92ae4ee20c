"""Simulated annealing over the three chromosomes, as an algorithm of one's own. docs/extending.md explains it."""

import math


def anneal(population, space, rng, heat=300, cooling=0.997):
    """Give each individual one random change, and keep it if it is cheaper or by chance."""
    temperature = heat * cooling**space.generation
    trials = space.decode([move_one(one.genes, space, rng) for one in population], "move")
    return [
        trial if trial.cost - one.cost < -temperature * math.log(1 - rng.random()) else one
        for one, trial in zip(population, trials, strict=True)
    ]


def move_one(genes, space, rng):
    """Give one vessel a new berth and cranes, and let it change turns with a vessel near it."""
    vessel = rng.integers(len(space.vessels))
    genes.berths[vessel] = rng.choice(space.berths[vessel])
    genes.cranes[vessel] = rng.choice(space.cranes[vessel])
    turn = min(max(genes.order[vessel] + rng.integers(-3, 4), 0), len(genes.order) - 1)
    genes.order[genes.order.index(turn)], genes.order[vessel] = genes.order[vessel], turn
    return genes
