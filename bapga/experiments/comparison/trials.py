"""Turns stored runs into trials, and gives each distinct configuration and instance a unique name."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from bapga.model.result import StopReason
from bapga.tracking.store import StoredRun

# Two runs that differ in these parameters alone have the same configuration.
_NOT_CONFIGURATION = {"instance", "instance_hash", "vessels", "berths", "cranes", "seed", "backend"}

SEARCH_FIGURES = ("seconds_to_best", "mean_diversity", "migrations", "migrations_admitted", "total_merge_gain")

Settings = frozenset[tuple[str, str]]


class Trial(NamedTuple):
    """One run, with the unique names of its configuration and instance. Its figures are None if it found no plan.

    `is_timed` says that its time limit stopped it. `cpu_share`, `islands` and `cores` are None if they are not known.
    `run_id` is a run's folder if it is read from there. `names` are what a table of best known costs may call its
    instance, unless that `has_overrides`. `search` has those of `SEARCH_FIGURES` that it states.
    """

    configuration: str
    instance: str
    run_id: str
    cost: float | None
    gap: float | None
    seconds: float | None
    seed: str = ""
    is_timed: bool = False
    cpu_share: float | None = None
    islands: int | None = None
    cores: int | None = None
    experiment_id: str = ""
    names: tuple[str, ...] = ()
    has_overrides: bool = False
    generations: int = 0
    search: tuple[tuple[str, float], ...] = ()


def trials_of(runs: Iterable[StoredRun]) -> list[Trial]:
    """Return the runs as trials. If a configuration ran twice on an instance with one seed, the later run counts."""
    latest = {
        (_settings(run), run.parameters["instance_hash"], run.parameters.get("seed")): run
        for run in sorted(runs, key=lambda run: run.began)
    }
    configurations = _configuration_names({key[0]: run.tags.get("configuration", "") for key, run in latest.items()})
    instances = _instance_names({key[1]: run.parameters.get("instance", "") for key, run in latest.items()})
    return [_trial(run, configurations[settings], instances[digest]) for (settings, digest, _), run in latest.items()]


def _trial(run: StoredRun, configuration: str, instance: str) -> Trial:
    islands, metrics = run.parameters.get("islands", ""), run.metrics
    # Not every stored run has the metric `cores`.
    cores = run.parameters.get("cpus_per_run") or metrics.get("cores") or metrics.get("ray_actors")
    return Trial(
        configuration,
        instance,
        run.run_id,
        cost=metrics.get("cost_total"),
        gap=metrics.get("gap"),
        seconds=metrics.get("seconds"),
        seed=run.parameters.get("seed", ""),
        is_timed=run.tags.get("stopped_by") == StopReason.TIME_LIMIT,
        cpu_share=metrics.get("cpu_share"),
        islands=int(islands) if islands.isdecimal() else None,
        cores=int(cores) if cores else None,
        experiment_id=run.experiment_id,
        names=(run.parameters.get("instance", ""), Path(run.tags.get("file", "")).stem),
        has_overrides=any(key.startswith("instance.") for key in run.parameters),
        generations=int(metrics.get("generations", 0)),
        search=tuple((key, metrics[key]) for key in SEARCH_FIGURES if key in metrics),
    )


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
