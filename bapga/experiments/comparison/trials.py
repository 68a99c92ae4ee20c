"""Turns stored runs into trials, and gives each distinct configuration and instance a unique name."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from bapga.tracking.store import StoredRun

# Two runs that differ in these parameters alone have the same configuration.
_NOT_CONFIGURATION = {"instance", "instance_hash", "vessels", "berths", "cranes", "seed", "backend"}

Settings = frozenset[tuple[str, str]]


class Trial(NamedTuple):
    """One run, with the unique names of its configuration and instance. Its figures are None if it found no plan."""

    configuration: str
    instance: str
    run_id: str
    cost: float | None
    gap: float | None
    seconds: float | None


def trials_of(runs: Iterable[StoredRun]) -> list[Trial]:
    """Return the runs as trials. If a configuration ran twice on an instance with one seed, the later run counts."""
    latest = {
        (_settings(run), run.parameters["instance_hash"], run.parameters.get("seed")): run
        for run in sorted(runs, key=lambda run: run.began)
    }
    configurations = _configuration_names({key[0]: run.tags.get("configuration", "") for key, run in latest.items()})
    instances = _instance_names({key[1]: run.parameters.get("instance", "") for key, run in latest.items()})
    return [
        Trial(
            configurations[settings],
            instances[fingerprint],
            run.run_id,
            *(run.metrics.get(name) for name in ("cost_total", "gap", "seconds")),
        )
        for (settings, fingerprint, _), run in latest.items()
    ]


def _settings(run: StoredRun) -> Settings:
    own = (item for item in run.parameters.items() if item[0] not in _NOT_CONFIGURATION)
    return frozenset([("name", run.tags.get("configuration", "")), *own])


def _configuration_names(labels: dict[Settings, str]) -> dict[Settings, str]:
    """Name each configuration by its label. Those that share a label also get the settings in which they differ."""
    namesakes = defaultdict(list)
    for settings, label in labels.items():
        namesakes[label].append(settings)
    names = {}
    for label, group in namesakes.items():
        common = frozenset.intersection(*group)
        for settings in group:
            own = (f"{key}={value}" for key, value in sorted(settings - common) if value != "None")
            names[settings] = " ".join([label, *own]).strip()
    return names


def _instance_names(names: dict[str, str]) -> dict[str, str]:
    uses = Counter(names.values())
    return {digest: name if uses[name] == 1 else f"{name} ({digest[:8]})" for digest, name in names.items()}
