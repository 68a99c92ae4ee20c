"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from bapga.errors import InputError

BROKEN_RULE, PART_FAILED, INTERRUPTED = 1, 1, 130


def parse_share(text: str) -> float:
    """Read 0.4 or 40% as a share. Text that is no number gives NaN, which lies in no range."""
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return float("nan")


def gap_share(text: str | None) -> float | None:
    if text is None:
        return None
    if not 0 <= (share := parse_share(text)) < 1:
        raise InputError(f"--gap: must be a percentage such as 1% or a share below 1 such as 0.01, not {text!r}")
    return share


def overrides(assignments: list[str] | None) -> dict[str, Any]:
    from bapga.formats.overrides import parse_assignments

    return parse_assignments(assignments or ())


InstanceFile = Annotated[
    Path, typer.Argument(metavar="INSTANCE", help="JSON, TOML, YAML or benchmark text; with --terminal, a call list.")
]
PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.json, or a plan.csv, which may be edited.")]
Terminal = Annotated[Path | None, typer.Option(metavar="FILE", help="For a call list: the berths, cranes and rates.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Overrides a key of the instance or terminal file: cranes=13."),
]
Generations = Annotated[
    int | None, typer.Option(metavar="N", help="Per island; makes a run repeatable. Default for paper: 1000.")
]
Robust = Annotated[
    bool, typer.Option("--robust", help="Minimise the mean cost when vessels are late, and not the planned cost.")
]
Gap = Annotated[str | None, typer.Option(metavar="G", help="Stop this close to the lower bound: 1% or 0.01.")]
Target = Annotated[float | None, typer.Option(metavar="COST", help="Stop once a plan costs no more.")]
BestKnown = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A CSV of instance names and their best known costs.")
]
Islands = Annotated[int | None, typer.Option(metavar="N", help="Default: as many as the cores or the cluster can use.")]
Algorithm = Annotated[Literal["memetic", "paper", "fcfs", "custom"] | None, typer.Option(help="Default: memetic.")]
Backend = Annotated[Literal["ray", "local"] | None, typer.Option(help="Default: ray. local stays on this machine.")]
Address = Annotated[
    str | None, typer.Option(metavar="RAY", help="A running cluster. Default: RAY_ADDRESS, else embedded.")
]
Wait = Annotated[
    float | None, typer.Option(metavar="S", help="How long to queue for a CPU of the cluster. Default: 900.")
]
TrackingUri = Annotated[
    str | None, typer.Option(metavar="URI", help="MLflow store. Default: MLFLOW_TRACKING_URI, else ./mlflow.db.")
]
Experiment = Annotated[str | None, typer.Option(metavar="NAME", help="Default: MLFLOW_EXPERIMENT_NAME, else bapga.")]
NoTracking = Annotated[bool, typer.Option("--no-tracking", help="Do not log to MLflow.")]
StartFrom = Annotated[Path | None, typer.Option(metavar="PLAN", help="An earlier plan.json or plan.csv to improve on.")]
Now = Annotated[
    str | None, typer.Option(metavar="TIME", help="Vessels that have begun by then stay, and no other starts earlier.")
]
BerthChange = Annotated[
    float | None, typer.Option(metavar="COST", help="Price of moving a vessel. Default with --now: two hours' waiting.")
]
StartChange = Annotated[float | None, typer.Option(metavar="COST", help="Price of changing a start. Same default.")]
MetreChange = Annotated[
    float | None,
    typer.Option(metavar="COST", help="Price per metre along a continuous berth. Default: that per 200 m."),
]
