"""Reads runs from an MLflow store, compares their configurations, and writes the tables and the plot."""

import random
import re
import tempfile
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from fnmatch import fnmatchcase
from os import PathLike
from pathlib import Path

from bapga.errors import BackendError, InputError
from bapga.experiments.comparison.bands import Curve, band_of
from bapga.experiments.comparison.differences import Difference
from bapga.experiments.comparison.scores import Comparison, InstanceScore, Pair, Score, score_trials
from bapga.experiments.comparison.trials import Trial, trials_of
from bapga.formats.csv_writing import csv_line, csv_text
from bapga.formats.files import prepare_folder
from bapga.formats.outputs import write_outputs
from bapga.model.config import TrackingConfig
from bapga.model.text import log_notice
from bapga.runtime.ray_job import persistent_path
from bapga.tracking.destination import Destination, destination_of
from bapga.tracking.link import READER, StoreLink
from bapga.tracking.pages import MOST_COMPARED, compare_page
from bapga.tracking.store import StoredRun, resolve_uri, sqlite_file

READING_SECONDS = 600

# The plot is limited to this many configurations and runs of each, because every curve costs a request to the store.
MOST_PLOTTED, MOST_CURVES_EACH = 20, 100

# If not all runs fit, each plotted instance gets this many seeds at least, so that it has a band.
FEWEST_SEEDS = 5


def compare(
    tracking_uri: str | None = None,
    *,
    experiments: Sequence[str] = (),
    batches: Sequence[str] = (),
    instances: Sequence[str] = (),
    configurations: Sequence[str] = (),
    out: str | PathLike[str] | None = None,
) -> Comparison:
    """Compare configurations by their finished runs in MLflow.

    Interrupted runs are left out. If a configuration ran twice on an instance with the same seed, the later run counts.

    Args:
        tracking_uri: The MLflow store. By default MLFLOW_TRACKING_URI, else ./mlflow.db.
        experiments: The names of the experiments to read. By default the one that `solve` would log to, or all of
            them if `batches` is given.
        batches: The ids of the batches whose runs count. By default, all runs count.
        instances: Names or shell patterns of the instances to keep. By default all.
        configurations: Names or shell patterns of the configurations to keep. By default all.
        out: A folder for configurations.csv, instances.csv, differences.csv, pairs.csv and convergence.png. By default,
            no file is written.

    Returns:
        The configurations' scores: overall, per instance and against each other, with the paired tests.

    Raises:
        InputError: The SQLite store does not exist, a batch id is malformed, no run matches, or `out` cannot be
            written.
        BackendError: The store cannot be read, or lacks one of the `experiments`.
    """
    experiments, batches, instances, configurations = (
        [names] if isinstance(names, str) else list(names)
        for names in (experiments, batches, instances, configurations)
    )
    _check_store_and_batches(tracking_uri, batches)
    if folder := None if out is None else persistent_path(Path(out)):
        prepare_folder(folder)
    with tempfile.TemporaryDirectory() as scratch, closing(StoreLink(READER, tracking_uri, Path(scratch))) as link:
        try:
            runs = _stored_runs(link, experiments, batches, destination_of(TrackingConfig(uri=tracking_uri or None)))
            trials = _chosen(runs, instances, configurations)
            comparison = score_trials(trials)
            if folder:
                plot = _plot(link, comparison, trials)
                write_outputs(folder, {**_tables(comparison), "convergence.png": plot}, log_notice)
        except BackendError as error:
            raise BackendError(f"MLflow at {link.shown_uri} cannot be read: {error}") from None
    shown = _runs_to_show(comparison, trials)
    page = compare_page(link.shown_uri, (one.experiment_id for one in shown), (one.run_id for one in shown))
    return replace(comparison, page=page)


def _check_store_and_batches(tracking_uri: str | None, batches: Sequence[str]) -> None:
    # Check first, because MLflow would create a missing SQLite store.
    if (database := sqlite_file(resolve_uri(tracking_uri))) and not database.is_file():
        raise InputError(f"{database}: there is no MLflow store; name one with --tracking-uri")
    for batch in batches:
        if not re.fullmatch("[0-9a-f]{32}", batch):
            raise InputError(f"batch {batch}: must be the id that the batch printed, which is also in its batch.json")


def _stored_runs(
    link: StoreLink, experiments: list[str], batches: Sequence[str], default: Destination
) -> list[StoredRun]:
    # A quick call comes first, so that a store that hangs fails before the long timeout for reading runs.
    link.answer(link.call("probe"))
    if not experiments and not batches:
        name = default.experiment_id and link.answer(link.call("name_of", default.experiment_id))
        experiments = [name or default.experiment]
    runs = []
    for batch in batches or [""]:
        found = link.answer(link.call("solves", experiments, batch), READING_SECONDS)
        if not found:
            place = f"of batch {batch}" if batch else f"in {', '.join(experiments)}"
            raise InputError(f"MLflow at {link.shown_uri} has no finished run {place}")
        runs += found
    return runs


def _chosen(runs: list[StoredRun], instances: Sequence[str], configurations: Sequence[str]) -> list[Trial]:
    trials = trials_of(runs)
    for field, patterns in (("instance", instances), ("configuration", configurations)):
        names, wanted = sorted({getattr(trial, field) for trial in trials}), set()
        for pattern in patterns:
            if not (matches := {name for name in names if name == pattern or fnmatchcase(name, pattern)}):
                raise InputError(f"no {field} matches {pattern!r}; there are {', '.join(map(repr, names[:20]))}")
            wanted |= matches
        trials = [trial for trial in trials if not patterns or getattr(trial, field) in wanted]
    return trials


def _runs_to_show(comparison: Comparison, trials: list[Trial]) -> list[Trial]:
    """Choose the runs for MLflow's compare page: those on the instance and seed that most configurations ran first."""
    rank = {score.configuration: place for place, score in enumerate(comparison.configurations)}
    uses = Counter((trial.instance, trial.seed) for trial in trials)
    ordered = sorted(
        trials, key=lambda one: (-uses[one.instance, one.seed], one.instance, one.seed, rank[one.configuration])
    )
    return ordered[:MOST_COMPARED]


def _tables(comparison: Comparison) -> dict[str, str]:
    tables = ("configurations", Score), ("instances", InstanceScore), ("differences", Difference), ("pairs", Pair)
    return {f"{name}.csv": csv_text(kind._fields, map(csv_line, getattr(comparison, name))) for name, kind in tables}


def _plot(link: StoreLink, comparison: Comparison, trials: list[Trial]) -> bytes:
    from bapga.experiments.comparison.convergence import convergence_png

    def curve(trial: Trial) -> Curve:
        points = sorted([*link.answer(link.call("curve", trial.run_id)), (trial.seconds or 0, trial.cost)])
        return [(seconds, cost / comparison.lowest[trial.instance] - 1) for seconds, cost in points]

    plotted = _runs_to_plot(comparison, trials)
    bands = {name: band_of([list(map(curve, seeds)) for seeds in runs]) for name, runs in plotted.items() if runs}
    return convergence_png(bands)


def _runs_to_plot(comparison: Comparison, trials: list[Trial]) -> dict[str, list[list[Trial]]]:
    """Return, for the first configurations, a sample of their runs with a plan, grouped by instance."""
    # All configurations sample the instances in the same order, so that their curves are comparable.
    order = sorted(instance for instance, cost in comparison.lowest.items() if cost > 0)
    random.Random(0).shuffle(order)
    groups = defaultdict(list)
    for trial in sorted(trials, key=lambda trial: trial.seed):
        if trial.cost is not None:
            groups[trial.configuration, trial.instance].append(trial)
    most_seeds = max(map(len, groups.values()), default=1)
    seeds = min(most_seeds, max(FEWEST_SEEDS, MOST_CURVES_EACH // max(1, len(order))))
    return {
        name: [groups[name, one][:seeds] for one in order if (name, one) in groups][: MOST_CURVES_EACH // seeds]
        for name in (score.configuration for score in comparison.configurations[:MOST_PLOTTED])
    }
