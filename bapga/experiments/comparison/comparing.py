"""Reads runs from MLflow or from folders, compares their configurations, and writes the tables and the plots."""

import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from fnmatch import fnmatchcase
from os import PathLike
from pathlib import Path

from bapga.errors import BackendError, InputError
from bapga.experiments.comparison.bands import Axis, Curve
from bapga.experiments.comparison.batch_summary import folder_curve, folder_trials
from bapga.experiments.comparison.differences import Difference
from bapga.experiments.comparison.scores import Comparison, InstanceScore, Pair, Score, score_trials
from bapga.experiments.comparison.standings import STANDINGS_NAMES, standings_files
from bapga.experiments.comparison.trials import Trial, trials_of
from bapga.formats.csv_writing import csv_line, csv_text
from bapga.formats.figures_by_name import BEST_COST_WORDS, read_figures
from bapga.formats.files import prepare_folder
from bapga.formats.outputs import refuse_inputs, write_outputs
from bapga.model.arguments import checks_arguments
from bapga.model.config import TrackingConfig
from bapga.model.text import log_notice, some_of
from bapga.runtime.ray_job import persistent_path
from bapga.tracking.destination import Destination, destination_of
from bapga.tracking.link import READER, StoreLink
from bapga.tracking.pages import MOST_COMPARED, compare_page
from bapga.tracking.store import StoredRun, resolve_uri, sqlite_file

READING_SECONDS = 600


@checks_arguments
def compare(
    tracking_uri: str | None = None,
    *,
    experiments: Sequence[str] = (),
    batches: Sequence[str] = (),
    instances: Sequence[str] = (),
    configurations: Sequence[str] = (),
    out: str | PathLike[str] | None = None,
    folders: str | PathLike[str] | Iterable[str | PathLike[str]] = (),
    best_known: str | PathLike[str] | None = None,
) -> Comparison:
    """Compare configurations by their finished runs, in MLflow or in batches' folders.

    Interrupted runs are left out. If a configuration ran twice on an instance with the same seed, the later run counts.

    Args:
        tracking_uri: The MLflow store. By default MLFLOW_TRACKING_URI, else ./mlflow.db.
        experiments: The names of the experiments to read. By default the one that `solve` would log to, or all of
            them if `batches` is given.
        batches: The ids of the batches whose runs count. By default, all runs count.
        instances: Names or shell patterns of the instances to keep. By default all.
        configurations: Names or shell patterns of the configurations to keep. By default all.
        out: A folder for the tables and the plots. By default, no file is written.
        folders: The folders of batches, which are then read in place of MLflow.
        best_known: A table of instance names and their best known costs, to set the runs against.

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
    paths = [Path(one) for one in ([folders] if isinstance(folders, str | PathLike) else folders)]
    if paths and (tracking_uri or experiments or batches):
        raise InputError("folders are read in place of MLflow, so give no store, experiment or batch id with them")
    known = None if best_known is None else read_figures(Path(best_known), BEST_COST_WORDS)
    if not paths:
        _check_store_and_batches(tracking_uri, batches)
    elif not (trials := folder_trials(paths)):
        raise InputError(f"{some_of(paths)}: no run has finished")
    if folder := None if out is None else persistent_path(Path(out)):
        refuse_inputs(folder, STANDINGS_NAMES, [best_known])
        prepare_folder(folder)
    if paths:
        comparison = score_trials(trials := _chosen(trials, instances, configurations), known)
        if folder:
            write_outputs(folder, _files(comparison, trials, folder_curve), log_notice)
        return comparison
    with tempfile.TemporaryDirectory() as scratch, closing(StoreLink(READER, tracking_uri, Path(scratch))) as link:
        try:
            runs = _stored_runs(link, experiments, batches, destination_of(TrackingConfig(uri=tracking_uri or None)))
            comparison = score_trials(trials := _chosen(trials_of(runs), instances, configurations), known)
            if folder:
                files = _files(comparison, trials, lambda one, axis: link.answer(link.call("curve", one.run_id, axis)))
                write_outputs(folder, files, log_notice)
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


def _chosen(trials: list[Trial], instances: Sequence[str], configurations: Sequence[str]) -> list[Trial]:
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


def _files(
    comparison: Comparison, trials: list[Trial], curve_of: Callable[[Trial, Axis], Curve]
) -> dict[str, str | bytes]:
    from bapga.experiments.comparison.plots import plot_files

    standings = standings_files(comparison.standings) if comparison.standings else {}
    return {**_tables(comparison), **standings, **plot_files(comparison, trials, curve_of)}
