"""A simulation's MLflow run. docs/tracking.md lists what it holds."""

from typing import Any

from bapga.formats.instances import instance_text
from bapga.formats.plans import plan_json
from bapga.model.instance import Instance
from bapga.model.plan import Plan
from bapga.model.replan import WarmStart
from bapga.model.simulation import Simulation
from bapga.tracking.figures import Point
from bapga.tracking.record import RunRecord, milliseconds_ago
from bapga.version import __version__


def simulation_record(instance: Instance, plan: Plan, settings: dict[str, Any]) -> RunRecord:
    """Return the record of a simulation that begins now. It has no `instance_hash`, by which `compare` finds solves."""
    hashes = {"simulated_instance_hash": instance.fingerprint(), "plan_hash": WarmStart(plan).settings()["start_from"]}
    parameters = {
        "instance": instance.name,
        "vessels": len(instance.vessels),
        "version": __version__,
        **hashes,
        **settings,
    }
    return RunRecord(
        f"{instance.name} simulation seed {settings['seed']}",
        milliseconds_ago(0),
        parameters={
            key: " ".join(value) if isinstance(value, tuple) else str(value) for key, value in parameters.items()
        },
        tags={"instance": instance.name, "kind": "simulation"},
        files={"instance.json": instance_text(instance), "plan.json": plan_json(plan)},
    )


def end_simulation_record(
    record: RunRecord, simulation: Simulation | None, files: dict[str, str], *, is_cancelled: bool
) -> None:
    """End the run with the simulation's figures and files, if it came to any."""
    record.end("KILLED" if is_cancelled else "FINISHED" if simulation else "FAILED")
    if not simulation:
        return
    figures = {"planned_cost": simulation.planned_cost, "scenarios_played": float(simulation.scenarios)}
    for policy, outcome in simulation.policies.items():
        own = {name: value for name, value in outcome if isinstance(value, float)}
        own |= dict(zip(("mean_cost_low", "mean_cost_high"), outcome.mean_cost_interval or (), strict=False))
        figures |= {f"{policy}/{name}": value for name, value in own.items()}
    seconds = ((record.ended or 0) - record.began) / 1000
    record.add(Point(key, value, seconds, 0) for key, value in (figures | {"seconds": seconds}).items())
    record.files |= files
