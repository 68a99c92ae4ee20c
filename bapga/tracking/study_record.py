"""What a study adds to its batch's parent run. docs/tracking.md lists it."""

from bapga.model.study import Study
from bapga.tracking.figures import metric_name
from bapga.tracking.record import RunRecord, milliseconds_ago


def add_study(record: RunRecord, study: Study, files: dict[str, str]) -> None:
    record.tags["kind"] = "study"
    record.files |= files
    for number, outcome in enumerate(study.outcomes):
        # The number keeps two names apart that differ only in signs which MLflow refuses.
        prefix = f"{number} {metric_name(outcome.name)}".rstrip(".")
        for figure, estimate in outcome.figures.items():
            values = {figure: estimate.mean, f"{figure}_difference": estimate.difference}
            record.points += (
                (f"{prefix}/{key}", value, milliseconds_ago(0), 0) for key, value in values.items() if value is not None
            )
