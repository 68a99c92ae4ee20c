"""`bapga generate`."""

from pathlib import Path
from typing import Annotated

import typer

import bapga
from bapga.model.text import counted, log_notice, printable


def generate(
    vessels: Annotated[int, typer.Option(min=1, max=100_000, help="Vessel calls.")] = 20,
    berths: Annotated[
        int | None, typer.Option(min=1, max=1000, help="Default: 4, and more from 183 vessels up.")
    ] = None,
    cranes: Annotated[int | None, typer.Option(help="Default: 3 per berth.")] = None,
    hours: Annotated[
        int | None, typer.Option(min=1, help="Latest arrival. Default: 60, or as keeps the paper's load.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same instance.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .json, .toml or .yaml file. Default: print JSON.")
    ] = None,
    continuous: Annotated[
        bool, typer.Option("--continuous", help="One continuous quay, of 250 m a berth. Default: 1,000 m.")
    ] = False,
) -> None:
    """Make a random instance like those of the paper's experiment, at any size."""
    from bapga.formats.instances import instance_suffix, instance_text
    from bapga.formats.outputs import write_outputs

    instance = bapga.generate(vessels, berths=berths, cranes=cranes, hours=hours, seed=seed, continuous=continuous)
    if out is None:
        print(instance_text(instance), end="")
    else:
        write_outputs(out.parent, {out.name: instance_text(instance, instance_suffix(out))}, log_notice)
        quay = f"{instance.berths[0].length:,.0f} m of quay" if continuous else counted(len(instance.berths), "berth")
        sizes = counted(vessels, "vessel"), quay, f"{instance.cranes} cranes"
        print(printable(f"{out}: {', '.join(sizes)}"))
