"""Reruns the paper's experiment: its GA against greedy, from 10 to 20 vessels, beside the default algorithm."""

import argparse
from statistics import mean

from measure import print_row

import bapga

HEADER = (
    "billing, vessels, GA cost saving, of the avoidable cost, GA time saving, memetic cost saving, "
    "of the avoidable cost, memetic time saving, memetic proven optimal"
)


def savings(results: list[bapga.Result]) -> list[float]:
    """Of cost, of avoidable cost and of time in port, each summed over the results, as shares of greedy's."""

    def average(name: str) -> float:
        return float(mean(getattr(result, name) for result in results))

    saved = average("greedy_cost") - average("cost")
    avoidable = average("greedy_cost") - average("unavoidable_cost")
    return [
        saved / average("greedy_cost"),
        saved / avoidable,
        1 - average("time_in_port") / average("greedy_time_in_port"),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=10, help="generated instances per size")
    count = parser.parse_args().instances
    print_row(HEADER.split(", "), is_header=True)
    for billing in ("steps", "work"):
        for vessels in range(10, 21, 2):
            instances = [bapga.generate(vessels, seed=seed).with_billing(billing) for seed in range(count)]
            cells = []
            for config in (bapga.Config(algorithm="paper", islands=1), bapga.Config()):
                results = [bapga.solve(instance, config, backend="local", tracking=False) for instance in instances]
                cells += [f"{share:.1%}" for share in savings(results)]
            print_row([billing, vessels, *cells, f"{sum(result.gap == 0 for result in results)} of {count}"])


if __name__ == "__main__":
    main()
