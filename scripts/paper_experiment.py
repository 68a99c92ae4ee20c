"""Reruns the paper's experiment: its GA against greedy, from 10 to 20 vessels, beside the default algorithm."""

import argparse
from statistics import mean

from measure import print_row

import bapga


def savings(result: bapga.Result) -> tuple[float, float]:
    """Of cost and of time in port, as shares of greedy's."""
    assert result.saving is not None and result.greedy_time_in_port
    return result.saving, 1 - result.time_in_port / result.greedy_time_in_port


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=10, help="generated instances per size")
    count = parser.parse_args().instances
    header = "vessels, GA cost saving, GA time saving, memetic cost saving, memetic time saving, memetic proven optimal"
    print_row(header.split(", "), is_header=True)
    for vessels in range(10, 21, 2):
        instances = [bapga.generate(vessels, seed=seed) for seed in range(count)]
        cells = []
        for config in (bapga.Config(algorithm="paper", islands=1), bapga.Config()):
            results = [bapga.solve(instance, config, backend="local", tracking=False) for instance in instances]
            cells += [f"{mean(shares):.1%}" for shares in zip(*map(savings, results), strict=True)]
        print_row([vessels, *cells, f"{sum(result.gap == 0 for result in results)} of {count}"])


if __name__ == "__main__":
    main()
