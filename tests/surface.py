"""Describes the public names, signatures and flags of whichever bapga is imported. Run it to print them as JSON."""

import dataclasses
import inspect
import json

import typer
from pydantic import BaseModel

import bapga
from bapga.cli.app import app
from bapga.model import config, plan, result

# Programs meet these as attributes of results, plans and configurations.
REACHED = (
    *(result.Epoch, result.IslandRecord, result.Improvement, result.Migration, result.Tally, result.TrackedRun),
    *(plan.Changes, plan.Move, plan.CraneChange),
    *(config.MigrationConfig, config.MemeticConfig, config.PaperConfig, config.ReplanConfig, config.TrackingConfig),
)


def parameters(function):
    """Name, kind and default, which is None if there is none."""
    return [
        [one.name, one.kind.name, None if one.default is one.empty else repr(one.default)]
        for one in inspect.signature(function).parameters.values()
    ]


def fields(kind):
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return list(getattr(kind, "model_fields", None) or getattr(kind, "_fields", ()))


def describe():
    public = {name: getattr(bapga, name) for name in bapga.__all__} | {kind.__name__: kind for kind in REACHED}
    classes = {name: kind for name, kind in public.items() if inspect.isclass(kind)}
    functions, members = {name: one for name, one in public.items() if inspect.isfunction(one)}, {}
    for name, kind in classes.items():
        own = {key for key in set(dir(kind)) - {*dir(BaseModel), *dir(Exception), *dir(tuple)} if key[0] != "_"}
        members[name] = sorted(own - set(fields(kind)))
        functions |= {f"{name}.{key}": method for key in own if inspect.isfunction(method := getattr(kind, key))}
    commands = typer.main.get_command(app).commands
    return {
        "names": sorted(public),
        "functions": {name: parameters(function) for name, function in sorted(functions.items())},
        "fields": {name: fields(kind) for name, kind in classes.items()},
        "members": members,
        "flags": {name: [flag for one in command.params for flag in one.opts] for name, command in commands.items()},
    }


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1))
