"""SearchState as a NumPy archive of plain arrays with a JSON header. docs/output.md describes the format."""

import dataclasses
import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bapga.algorithms.island import Island
from bapga.engines.discrete.chromosomes import Population, join, take
from bapga.errors import InputError
from bapga.islands.migration import Migrants
from bapga.islands.runner import share_on_actors
from bapga.islands.state import SearchState
from bapga.islands.stopping import SearchStatus
from bapga.model.config import Config
from bapga.model.instance import Instance
from bapga.model.replan import WarmStart
from bapga.model.result import Epoch, Improvement, IslandRecord, Migration

FORMAT = 1

# Rises when the same files give another problem, though the layout stays. The first release states none.
REVISION = 2

# These say when a search ends and not what course it takes, so they may change on resuming.
_LIMITS = ("time_limit", "generations", "gap", "stall")


class Checkpoint(NamedTuple):
    """`course` is what the progress belongs to: the instance's hash and the settings that steer the search."""

    course: dict[str, Any]
    progress: SearchState
    is_finished: bool = False


def run_fingerprint(instance: Instance, warm_start: WarmStart, config: Config) -> dict[str, Any]:
    settings = {key: value for key, value in config.search_settings().items() if key not in _LIMITS}
    return {"instance": instance.fingerprint(), **settings, **warm_start.settings()}


def pack(checkpoint: Checkpoint) -> bytes:
    """All individuals go into one table, and the header says which rows are whose."""
    progress, groups, count = checkpoint.progress, [], 0

    def rows(population: Population) -> tuple[int, int]:
        nonlocal count
        groups.append(population)
        count += len(population.cost)
        return count - len(population.cost), count

    parties = {party.source: party for parties in progress.arrivals for party in parties}
    header = {
        "format": FORMAT,
        "revision": REVISION,
        "course": checkpoint.course,
        "is_finished": checkpoint.is_finished,
        "seconds": progress.seconds,
        "searched": progress.searched,
        "actor_seconds": progress.actor_seconds,
        "standing": dataclasses.asdict(progress.standing),
        "rng": progress.rng.bit_generator.state,
        "best": rows(progress.best),
        "parties": {source: rows(party.members) for source, party in parties.items()},
        "islands": [
            {
                "generation": island.generation,
                "bound": island.bound if np.isfinite(island.bound) else None,
                "rng": island.rng.bit_generator.state,
                "population": rows(island.population),
                "arrivals": [party.source for party in arrivals],
            }
            for island, arrivals in zip(progress.islands, progress.arrivals, strict=True)
        ],
        "epochs": progress.epochs,
    }
    arrays: dict[str, Any] = {f"preparation.{name}": array for name, array in progress.preparation.items()}
    text, file = json.dumps(header, default=vars, separators=(",", ":")), io.BytesIO()
    np.savez(file, header=np.frombuffer(text.encode(), np.uint8), **join(groups)._asdict(), **arrays)
    return file.getvalue()


def unpack(data: bytes, source: object) -> Checkpoint:
    """Raises InputError, naming `source`."""
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            header = json.loads(archive["header"].tobytes())
            if header["format"] <= FORMAT:
                return Checkpoint(dict(header["course"]), _progress(header, archive), header["is_finished"])
    except (ValueError, LookupError, TypeError, EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{source}: is damaged, or is no checkpoint") from None
    raise InputError(f"{source}: has format {header['format']}, which needs a later version of bapga")


def _progress(header: dict[str, Any], archive: Mapping[str, Any]) -> SearchState:
    table = Population._make(archive[name] for name in Population._fields)
    parties = {
        int(source): Migrants(int(source), take(table, range(*rows))) for source, rows in header["parties"].items()
    }
    islands = [
        Island(
            index,
            _generator(entry["rng"]),
            take(table, range(*entry["population"])),
            entry["generation"],
            -np.inf if entry["bound"] is None else entry["bound"],
        )
        for index, entry in enumerate(header["islands"])
    ]
    epochs = [_epoch(**entry) for entry in header["epochs"]]
    return SearchState(
        preparation={name.partition(".")[2]: archive[name] for name in archive if name.startswith("preparation.")},
        islands=islands,
        arrivals=[[parties[source] for source in entry["arrivals"]] for entry in header["islands"]],
        rng=_generator(header["rng"]),
        best=take(table, range(*header["best"])),
        standing=SearchStatus(**header["standing"]),
        epochs=epochs,
        seconds=header["seconds"],
        searched=header["searched"],
        is_from_first_release="revision" not in header,
        actor_seconds=header.get("actor_seconds", _actor_seconds(epochs, header["seconds"] - header["searched"])),
    )


def _actor_seconds(epochs: list[Epoch], began: float) -> float:
    """For a checkpoint that does not state them: the length of the epochs that ran on actors."""
    lengths = np.diff([began, *(epoch.seconds for epoch in epochs)])
    return float(lengths @ [share_on_actors(epoch.islands) for epoch in epochs])


def _generator(state: dict[str, Any]) -> np.random.Generator:
    rng = np.random.Generator(np.random.PCG64(0))
    rng.bit_generator.state = state
    return rng


def _epoch(islands: list[dict[str, Any]], migrations: list[dict[str, Any]], **figures: Any) -> Epoch:
    records = (
        IslandRecord(**entry | {"improvements": tuple(map(Improvement._make, entry["improvements"]))})
        for entry in islands
    )
    return Epoch(**figures, islands=tuple(records), migrations=tuple(Migration(**entry) for entry in migrations))
