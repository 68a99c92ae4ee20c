"""Wires one study together: its file, its batch, its outputs and its MLflow run."""

import functools
import time
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from bapga.errors import field_error
from bapga.experiments.batches.batch import Batch
from bapga.experiments.batches.batching import READING_OPTIONS
from bapga.experiments.batches.manifest import MANIFEST_NAME
from bapga.experiments.batches.summary import SUMMARY_NAME
from bapga.experiments.studies.design import Design
from bapga.experiments.studies.estimates import Results
from bapga.experiments.studies.study_file import StudyFile
from bapga.formats.calls.history import read_delays
from bapga.formats.configs import override, read_settings, ready_to_run
from bapga.formats.instances import read
from bapga.formats.outputs import refuse_inputs, write_outputs
from bapga.formats.overrides import Overrides, checked_overrides, variant, with_overrides
from bapga.formats.validation import validate
from bapga.model.arguments import checks_arguments
from bapga.model.instance import Instance
from bapga.model.listener import Listener, ListenerGroup
from bapga.model.result import BatchResult
from bapga.model.study import Study
from bapga.model.text import counted
from bapga.report.study import STUDY_NAMES, study_files
from bapga.runtime.cancellation import CancelToken
from bapga.runtime.ray_job import persistent_path
from bapga.tracking.record import RunRecord
from bapga.tracking.study_record import add_study

FileName = str | PathLike[str]


@checks_arguments
def study(
    file: FileName | Mapping[str, Any],
    *,
    calls: Instance | FileName | None = None,
    out: FileName = "results/study",
    scenarios: int | None = None,
    resume: bool = False,
    listeners: Iterable[Listener] = (),
    cancel: CancelToken | None = None,
    **options: Any,
) -> Study:
    """Play alternatives for a terminal over the same periods and delays, and compare each with the base.

    A period for which an alternative has no plan is one of its `failures`, and not an exception.

    Args:
        file: The path of a study's file, or its keys as a dictionary. docs/studies.md describes them.
        calls: In place of the file's `calls`, an instance, or the path of one or of a call list.
        out: The folder for study.json, study.csv, study.html and each run's plan.
        scenarios: In place of the file's.
        resume: Skip the runs that `out` holds, unless they have changed.
        listeners: They hear notices, warnings, `batch_advanced` and `study_finished`.
        cancel: A token with which to stop. The runs that are done by then are summed up. Ctrl-C and SIGTERM set it too.
        **options: The keywords of `solve` and `read`. `time_limit` is in seconds per plan, and `overrides` hold for the
            base and all alternatives.

    Returns:
        The figures of the base and of each alternative.

    Raises:
        InputError: If a file or the folder cannot be used, or an alternative has a fault. No solve has begun then.
        BackendError: If Ray cannot be used.
    """
    began, listener, folder = time.monotonic(), ListenerGroup(listeners), persistent_path(Path(out))
    path = None if isinstance(file, Mapping) else Path(file)
    data = dict(file) if isinstance(file, Mapping) else read_settings(Path(file))
    stated = validate(StudyFile, data | ({} if scenarios is None else {"scenarios": scenarios}), path)

    def beside_file(name: str | None) -> Path | None:
        return None if name is None else (path.parent if path else Path()) / Path(name).expanduser()

    if not (source := calls or beside_file(stated.calls)):
        raise field_error("calls", "is missing; name a call list or an instance file", path)
    reading = {key: options.pop(key) for key in READING_OPTIONS if key in options}
    reading["terminal"], history = (
        reading.get("terminal") or beside_file(stated.terminal),
        beside_file(stated.delays_file),
    )
    refuse_inputs(folder, (*STUDY_NAMES, SUMMARY_NAME, MANIFEST_NAME), [path, source, reading["terminal"], history])
    stated = stated.model_copy(update={"delays": read_delays(history)}) if history else stated
    read_calls = _reader(source, reading, stated.set | checked_overrides(options.pop("overrides", None)))
    design = Design(stated, ready_to_run(override(stated.solver, options))[0], read_calls, str(path or "the study"))
    name, results, studies = stated.name or (path.stem if path else "study"), Results(design.variants), []

    def conclude(batch: BatchResult, parent: RunRecord) -> None:
        studies.append(found := _study_of(name, design, results, was_interrupted=batch.was_interrupted))
        write_outputs(folder, files := study_files(found), listener.warning)
        add_study(parent, found, files)
        listener.study_finished(found)

    _announce(design, listener)
    batch = Batch(
        files=design.files,
        configs=design.configs,
        seeds=design.repeats,
        folder=folder,
        resume=resume,
        listener=listener,
        cancel=cancel or CancelToken(),
        read=design.run_input,
        hear=results.add,
        conclude=conclude,
        title=f"study {name}",
        began=began,
    )
    run = batch.run().run
    return studies[0].model_copy(update={"run": run})


def _reader(source: Instance | FileName, reading: dict[str, Any], shared: Overrides) -> Callable[[Overrides], Instance]:
    if isinstance(source, Instance):
        return lambda own: variant(functools.partial(with_overrides, source), {**shared, **own})
    return lambda own: read(source, overrides={**shared, **own}, **reading)


def _announce(design: Design, listener: Listener) -> None:
    sizes = [f"the base and {counted(len(design.variants) - 1, 'alternative')}", counted(len(design.periods), "period")]
    sizes += [counted(design.repeats, "repeat")] * (design.repeats > 1)
    played = f"each played in {counted(design.file.scenarios, 'scenario')}"
    listener.notice(f"{counted(design.run_count, 'run')}: {' x '.join(sizes)}, {played}")
    if design.scatter_hours:
        listener.notice(f"Each arrival is moved at random by up to {design.scatter_hours:g} h.")


def _study_of(name: str, design: Design, results: Results, *, was_interrupted: bool) -> Study:
    return Study(
        name=name,
        periods=tuple(period.name for period in design.periods),
        repeats=design.repeats,
        scatter_hours=design.scatter_hours,
        **{key: getattr(design.file, key) for key in ("period_days", "scenarios", "policy", "delays")},
        notes=(*design.notes, *results.notes()),
        outcomes=results.outcomes(),
        was_interrupted=was_interrupted,
    )
