"""The genetic algorithm of Yang, Gao and Liu (2018), as docs/algorithm.md describes it."""
