"""Stores a search's state as a NumPy archive with a JSON header. docs/output.md describes the format.

The header's keys are part of that format: `course` is the run fingerprint, `standing` the search status, and `parties`
the migrants.
"""

import dataclasses
import io
import json
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bapga.algorithms.island import Island
from bapga.engines.population import Population, join
from bapga.errors import InputError
from bapga.islands.migration import Migrants
from bapga.islands.state import SearchState
from bapga.islands.stopping import SearchStatus
from bapga.model.config import Config
from bapga.model.instance import Instance
from bapga.model.replan import WarmStart
from bapga.model.result import Epoch, Find, Improvement, IslandRecord, Migration
from bapga.runtime.pool import DRIVER

FORMAT = 1

# Raise this when the same files give another problem or other arrays, and teach `pipeline/upgrading.py` the change.
REVISION = 3

# These settings only decide when a search ends, so they may change on resuming.
_LIMITS = ("time_limit", "generations", "gap", "stall", "target")


class Checkpoint(NamedTuple):
    """A search's state, with the `run_fingerprint` of the solve that it belongs to."""

    fingerprint: dict[str, Any]
    state: SearchState
    is_finished: bool = False
    revision: int = REVISION


def run_fingerprint(instance: Instance, warm_start: WarmStart, config: Config) -> dict[str, Any]:
    """Return the instance's hash and the settings that affect the search. A checkpoint resumes only if they match."""
    settings = {key: value for key, value in config.search_settings().items() if key not in _LIMITS}
    return {"instance": instance.fingerprint(), **settings, **warm_start.settings()}


def pack(checkpoint: Checkpoint) -> bytes:
    """Return the checkpoint file's bytes. All individuals form one table, and the header lists each group's rows."""
    state, groups, count = checkpoint.state, [], 0

    def rows(population: Population) -> tuple[int, int]:
        nonlocal count
        groups.append(population)
        count += len(population)
        return count - len(population), count

    migrants = {group.source: group.members for arrivals in state.arrivals for group in arrivals}
    header = {
        "format": FORMAT,
        "revision": REVISION,
        # A search may have added islands since it began.
        "course": checkpoint.fingerprint | {"islands": len(state.islands)},
        "is_finished": checkpoint.is_finished,
        "seconds": state.seconds,
        "searched": state.searched,
        "actor_seconds": state.actor_seconds,
        "standing": dataclasses.asdict(state.status),
        "rng": state.rng.bit_generator.state,
        "best": rows(state.best),
        "parties": {source: rows(members) for source, members in migrants.items()},
        "islands": [
            {
                "generation": island.generation,
                "bound": island.bound if np.isfinite(island.bound) else None,
                "rng": island.rng.bit_generator.state,
                "population": rows(island.population),
                "arrivals": [group.source for group in arrivals],
            }
            for island, arrivals in zip(state.islands, state.arrivals, strict=True)
        ],
        "epochs": state.epochs,
    }
    arrays: dict[str, Any] = {f"preparation.{name}": array for name, array in state.preparation.items()}
    text, file = json.dumps(header, default=vars, separators=(",", ":")), io.BytesIO()
    arrays |= (table := join(groups)).genes | {"cost": table.cost}
    np.savez(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)
    return file.getvalue()


def unpack(data: bytes, source: object) -> Checkpoint:
    """Read a checkpoint's bytes. Raises InputError, naming `source`."""
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            header = json.loads(archive["header"].tobytes())
            if header["format"] <= FORMAT:
                state, revision = _state(header, archive), header.get("revision", 1)
                return Checkpoint(dict(header["course"]), state, header["is_finished"], revision)
    except (ValueError, LookupError, TypeError, EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{source}: is damaged, or is no checkpoint") from None
    raise InputError(f"{source}: has format {header['format']}, which needs a later version of bapga")


def _state(header: dict[str, Any], archive: Mapping[str, Any]) -> SearchState:
    genes = (name for name in archive if name not in ("header", "cost") and not name.startswith("preparation."))
    table = Population({name: archive[name] for name in genes}, archive["cost"])
    migrants = {
        int(source): Migrants(int(source), table.take(range(*rows))) for source, rows in header["parties"].items()
    }
    islands = [
        Island(
            index,
            _generator(entry["rng"]),
            table.take(range(*entry["population"])),
            entry["generation"],
            -np.inf if entry["bound"] is None else entry["bound"],
        )
        for index, entry in enumerate(header["islands"])
    ]
    epochs = [_epoch(**entry) for entry in header["epochs"]]
    return SearchState(
        preparation={name.partition(".")[2]: archive[name] for name in archive if name.startswith("preparation.")},
        islands=islands,
        arrivals=[[migrants[source] for source in entry["arrivals"]] for entry in header["islands"]],
        rng=_generator(header["rng"]),
        best=table.take(range(*header["best"])),
        status=SearchStatus(**header["standing"]),
        epochs=epochs,
        seconds=header["seconds"],
        searched=header["searched"],
        actor_seconds=header.get("actor_seconds", _actor_seconds(epochs, header["seconds"] - header["searched"])),
    )


def _actor_seconds(epochs: list[Epoch], began: float) -> float:
    """Return the total length of the epochs that ran on actors, for a checkpoint that does not state it."""
    lengths = np.diff([began, *(epoch.seconds for epoch in epochs)])
    return float(lengths @ [np.mean([island.host != DRIVER for island in epoch.islands]) for epoch in epochs])


def _generator(state: dict[str, Any]) -> np.random.Generator:
    rng = np.random.Generator(np.random.PCG64(0))
    rng.bit_generator.state = state
    return rng


def _epoch(
    islands: list[dict[str, Any]], migrations: list[dict[str, Any]], finds: Iterable[Any] = (), **figures: Any
) -> Epoch:
    records = (
        IslandRecord(**entry | {"improvements": tuple(map(Improvement._make, entry["improvements"]))})
        for entry in islands
    )
    arrivals = tuple(Migration(**entry) for entry in migrations)
    return Epoch(**figures, islands=tuple(records), migrations=arrivals, finds=tuple(map(Find._make, finds)))
