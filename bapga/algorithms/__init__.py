"""The paper's genetic algorithm and the memetic algorithm, each written as the evolution of one island."""
