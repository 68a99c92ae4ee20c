"""Greedy, the paper's genetic algorithm and the memetic one, each as the evolution of one island."""
