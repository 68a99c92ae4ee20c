"""Reruns the figures in docs/benchmarks.md and prints them as Markdown. Run it with nothing else on the machine."""

import argparse
from pathlib import Path

from measure import SCRIPTS
from suites.against_peers import peer_status, peers
from suites.board import board
from suites.cranes import example_week, variable, variable_peers
from suites.delays import robust, simulation
from suites.migration import migration, paper_migration
from suites.operations import batch, driver, first_run, memory, startup
from suites.quality import parts, speed, targets
from suites.quay import generated_islands, quay, quay_islands, quay_records
from suites.reading import reading
from suites.rules import rail, replan
from suites.scale import projection, quay_scale, scale, speedup, variable_scale
from suites.study import study
from suites.tracking_rate import tracking_rate

from bapga.algorithms.kernel_sets import ALL_KERNELS
from bapga.engines.base.compiling import load_kernels

SUITES = {
    suite.__name__: suite
    for suite in (
        targets,
        peers,
        peer_status,
        parts,
        migration,
        paper_migration,
        scale,
        speedup,
        projection,
        quay,
        quay_islands,
        generated_islands,
        quay_records,
        quay_scale,
        variable_scale,
        speed,
        rail,
        variable,
        variable_peers,
        example_week,
        replan,
        simulation,
        robust,
        study,
        board,
        batch,
        memory,
        driver,
        startup,
        first_run,
        reading,
        tracking_rate,
    )
}


def main() -> None:
    epilog = "\n".join(f"{name}: {suite.__doc__}" for name, suite in SUITES.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=epilog, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("suites", nargs="+", choices=SUITES)
    parser.add_argument(
        "--dbap", type=Path, help="folder with the public benchmark files; without it they are left out"
    )
    parser.add_argument(
        "--quay", type=Path, help="folder with the public continuous-quay benchmarks, as instance files"
    )
    parser.add_argument("--only", help="instance names or patterns, separated by spaces")
    parser.add_argument("--seeds", type=int, help="seeds for the long runs")
    parser.add_argument("--seconds", type=float, help="per run, for peers, parts, quay and the island suites")
    options = parser.parse_args()
    paths = [
        *(SCRIPTS.parent / "configs/instances").glob("*.json"),
        *(options.dbap.glob("*.txt") if options.dbap else ()),
        *(options.quay.glob("*.json") if options.quay else ()),
    ]
    files = {path.stem: path for path in sorted(paths)}
    load_kernels(ALL_KERNELS)
    for name in options.suites:
        print(f"\n## {name}\n")
        SUITES[name](files, options)


if __name__ == "__main__":
    main()
