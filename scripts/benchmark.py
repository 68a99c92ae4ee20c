"""Reruns the figures in docs/benchmarks.md and prints them as Markdown. Run it with nothing else on the machine."""

import argparse
import re
import tempfile
from pathlib import Path

from measure import SCRIPTS, Files
from suites.against_peers import peer_status, peers
from suites.bacasp import bacasp, bacasp_records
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

import bapga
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
        bacasp,
        bacasp_records,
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
    parser.add_argument("--quay", type=Path, help="folder with Santini's JSON files")
    parser.add_argument("--bacasp", type=Path, help="folder with the GenMB and GenPK files")
    parser.add_argument("--only", help="instance names or patterns, separated by spaces")
    parser.add_argument("--seeds", type=int, help="seeds for the long runs")
    parser.add_argument("--seconds", type=float, help="per run, for peers, parts, quay and the island suites")
    options = parser.parse_args()
    load_kernels(ALL_KERNELS)
    with tempfile.TemporaryDirectory() as scratch:
        files = _files(options, Path(scratch))
        for name in options.suites:
            print(f"\n## {name}\n")
            SUITES[name](files, options)


def _files(options: argparse.Namespace, scratch: Path) -> Files:
    """Return the instances by their names in the tables. The copies of GenMB with pooled cranes go into `scratch`."""
    folders = (SCRIPTS.parent / "configs/instances", "json"), (options.dbap, "txt"), (options.quay, "json")
    files = {}
    for path in (
        path for folder, end in (*folders, (options.bacasp, "dat")) if folder for path in folder.glob(f"*.{end}")
    ):
        week = re.fullmatch(r"bcn_(\w+?)_(\d+)", path.stem)
        files[f"bcn-{week[1]}-{week[2]:0>2}" if week else path.stem] = path
        if genmb := re.search(r"Meisel2009_10m_(\d+)_(\d+)$", path.stem):
            name = f"genmb-{genmb[1]}-{genmb[2]:0>2}"
            files[name] = scratch / f"{name}.json"
            pooled = {"name": name, "crane_layout": "pool", "crane_width_metres": None}
            bapga.write_instance(bapga.read(path).model_copy(update=pooled), files[name])
    return dict(sorted(files.items()))


if __name__ == "__main__":
    main()
