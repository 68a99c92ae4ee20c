"""Converts a solve's events to MLflow parameters and metric points. docs/tracking.md lists them."""

import math
import re
import statistics
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from bapga.formats.csv_writing import csv_line, csv_text
from bapga.formats.overrides import value_text
from bapga.model.config import Config
from bapga.model.instance import Instance
from bapga.model.plan import gap_between
from bapga.model.result import Epoch, Find, Improvement, Result
from bapga.version import __version__

BRIEF_POINTS = 8

FINDS_NAME = "improvements.csv"


class Point(NamedTuple):
    """One value of a metric. `seconds` count from the start of the solve."""

    key: str
    value: float | None
    seconds: float
    step: int


def metric_name(text: str) -> str:
    """Replace the signs that MLflow refuses in the name of a metric or a parameter."""
    return re.sub(r"[^\w .-]|^\.+", "_", text.replace("*", "all"))[:200]


def parameters_of(instance: Instance, config: Config) -> dict[str, str]:
    values: dict[str, Any] = {
        "instance": instance.name,
        "instance_hash": instance.provenance.base_hash or instance.fingerprint(),
        "vessels": len(instance.vessels),
        "berths": len(instance.berths),
        "cranes": instance.cranes or 0,
        "version": __version__,
        "backend": config.backend,
    }
    # A variant has the hash of its base, so that their runs are paired. Its overrides tell it apart.
    values |= {f"instance.{metric_name(key)}": value_text(one) for key, one in instance.provenance.overrides.items()}
    return {key: str(value) for key, value in (values | config.search_settings()).items()}


def _curve(key: str, points: Iterable[Improvement]) -> Iterator[Point]:
    """Yield each cost twice: with the generation as its step, and with the milliseconds as its step."""
    for generation, seconds, cost in points:
        yield Point(key, cost, seconds, generation)
        yield Point(f"{key}_by_ms", cost, seconds, round(seconds * 1000))


def _overall_bests(epoch: Epoch, best_before: float) -> list[Improvement]:
    """Return each improvement of the overall best cost within the epoch, and then the best cost at its end."""
    overall: list[Improvement] = []
    for point in sorted(point for island in epoch.islands for point in island.improvements):
        if point.cost < best_before and point.generation < epoch.generation:
            best_before = point.cost
            overall.append(point._replace(seconds=max(point.seconds, overall[-1].seconds if overall else 0)))
    return [] if epoch.best_cost is None else [*overall, Improvement(epoch.generation, epoch.seconds, epoch.best_cost)]


def brief_curve(epochs: Iterable[Epoch]) -> Iterator[Point]:
    """Return the curve of the overall best cost, with at most `BRIEF_POINTS` of its improvements."""
    improvements: list[Improvement] = []
    for epoch in epochs:
        best = improvements[-1].cost if improvements else math.inf
        improvements += (point for point in _overall_bests(epoch, best) if point.cost < best)
    kept = {round(place * (len(improvements) - 1) / (BRIEF_POINTS - 1)) for place in range(BRIEF_POINTS)}
    return _curve("best_cost", (point for index, point in enumerate(improvements) if index in kept))


def epoch_points(epoch: Epoch, best_before: float) -> Iterator[Point]:
    """Yield an epoch's metric points. `best_before` is the overall best cost at the end of the previous epoch."""
    seconds = epoch.seconds
    yield from _curve("best_cost", _overall_bests(epoch, best_before))
    if epoch.best_cost is not None and epoch.lower_bound is not None:
        yield Point("best_gap", gap_between(epoch.best_cost, epoch.lower_bound), seconds, epoch.generation)
    for island in epoch.islands:
        prefix = f"island_{island.island}"
        if island.best_cost is not None:
            earlier = [point for point in island.improvements if point.generation < island.generation]
            yield from _curve(
                f"{prefix}/best_cost", [*earlier, Improvement(island.generation, seconds, island.best_cost)]
            )
        yield Point(f"{prefix}/mean_cost", island.mean_cost, seconds, island.generation)
        yield Point(f"{prefix}/diversity", island.diversity, seconds, island.generation)
    for key, value in (
        ("diversity", sum(island.diversity for island in epoch.islands) / len(epoch.islands)),
        ("migrants_arrived", len(epoch.migrations)),
        ("migrants_admitted", sum(migration.admitted for migration in epoch.migrations)),
        ("merge_gain", epoch.merge_gain),
    ):
        yield Point(key, value, seconds, epoch.generation)


def _cpu_share(epochs: Iterable[Epoch]) -> float | None:
    """Return the islands' CPU time as a share of the time for which they evolved."""
    islands = [island for epoch in epochs for island in epoch.islands]
    wall_seconds = sum(island.wall_seconds for island in islands)
    return sum(island.cpu_seconds for island in islands) / wall_seconds if wall_seconds else None


def search_figures(result: Result) -> dict[str, float | None]:
    """Return what sums a search up, for its MLflow run and for a batch's summary."""
    diversities = [island.diversity for epoch in result.epochs for island in epoch.islands]
    migrations = [migration for epoch in result.epochs for migration in epoch.migrations]
    return {
        "seconds_to_best": round(result.seconds_to_best, 3),
        "mean_diversity": round(statistics.fmean(diversities), 4) if diversities else None,
        "migrations": len(migrations),
        "migrations_admitted": sum(migration.admitted for migration in migrations),
        "total_merge_gain": round(math.fsum(epoch.merge_gain for epoch in result.epochs), 6),
    }


def finds_csv(result: Result) -> str:
    return csv_text(Find._fields, (csv_line(find._replace(seconds=round(find.seconds, 4))) for find in result.finds))


def result_points(result: Result) -> Iterator[Point]:
    parts = result.plan.cost.model_dump() if result.plan.cost else {}
    figures = {f"cost_{part}": value for part, value in parts.items()} | {
        "time_in_port": result.time_in_port,
        "greedy_cost": result.greedy_cost,
        "greedy_time_in_port": result.greedy_time_in_port,
        "saving_over_greedy": result.saving,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "unavoidable_cost": result.unavoidable_cost,
        "avoidable_gap": result.avoidable_gap,
        "avoidable_saving": result.avoidable_saving,
        "generations": result.generations,
        **search_figures(result),
        "ray_actors": result.actors,
        "seconds": result.seconds,
        "search_seconds": result.search_seconds,
        "actor_seconds": result.actor_seconds,
        "driver_seconds": result.driver_seconds,
        "waiting_seconds": result.waiting_seconds,
        "cpu_share": _cpu_share(result.epochs),
    }
    if robust := result.robustness:
        names = ("mean_cost", "ordinary_cost", "ordinary_mean_cost", "missed_limits", "ordinary_missed_limits")
        figures |= {name: getattr(robust, name) for name in names}
    if changes := result.plan.changes:
        figures |= {"change_cost": changes.cost, "vessels_moved": len(changes.moves)}
    return (Point(key, value, result.seconds, 0) for key, value in figures.items())


def migrations_csv(epochs: Iterable[Epoch]) -> str:
    rows = (
        f"{epoch.number},{move.source},{move.target},{'' if move.cost is None else move.cost},{int(move.admitted)}\n"
        for epoch in epochs
        for move in epoch.migrations
    )
    return "epoch,source,target,cost,admitted\n" + "".join(rows)
