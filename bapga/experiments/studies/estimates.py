"""Compares each variant's runs with the base's. A period with one seed is a pair."""

import statistics
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from bapga.experiments.batches.runs import Run
from bapga.experiments.comparison.differences import Verdict, paired_test
from bapga.experiments.studies.variants import Variant
from bapga.model.rounding import round_noise
from bapga.model.study import Estimate, Finding, StudyOutcome
from bapga.model.text import counted

_FINDINGS: dict[Verdict, Finding] = {
    Verdict.BETTER: "lower",
    Verdict.WORSE: "higher",
    Verdict.NOT_APART: "within noise",
    Verdict.TOO_FEW: "too few runs",
}


class _Played(NamedTuple):
    """`gap` is the share of the plan's cost that a better plan might save."""

    figures: dict[str, float]
    gap: float | None
    report: str


class Results:
    """Collects the runs as they end. The first variant is the base."""

    def __init__(self, variants: list[Variant]) -> None:
        self._variants = variants
        self._played: dict[str, dict[tuple[str, int], _Played]] = defaultdict(dict)
        self._failures: dict[str, list[str]] = defaultdict(list)

    def add(self, run: Run, figures: dict[str, Any]) -> None:
        if "sequel" in figures:
            played = _Played(figures["sequel"], figures["gap"], (run.folder / "report.html").as_posix())
            self._played[run.config.label][str(run.file), run.config.seed] = played
        else:
            self._failures[run.config.label].append(figures["reason"])

    def outcomes(self) -> tuple[StudyOutcome, ...]:
        return tuple(map(self._outcome, self._variants))

    def _outcome(self, variant: Variant) -> StudyOutcome:
        runs = [played for _, played in sorted(self._played[variant.name].items())]
        return StudyOutcome(
            **{key: getattr(variant, key) for key in ("name", "group", "overrides", "traffic", "window", "swept")},
            runs=len(runs),
            failures=tuple(sorted(self._failures[variant.name])),
            gap=self._gap(variant.name, "cost"),
            figures={figure: self._estimate(variant.name, figure) for figure in (runs[0].figures if runs else ())},
            periods=tuple(
                (round_noise(run.figures["calls"]), round_noise(run.figures["waiting_hours"])) for run in runs
            ),
            report=runs[0].report if runs else None,
        )

    def _gap(self, name: str, figure: str) -> float | None:
        gaps = [run.gap * run.figures[figure] for run in self._played[name].values() if run.gap is not None]
        return round_noise(statistics.fmean(gaps)) if gaps else None

    def _estimate(self, name: str, figure: str) -> Estimate:
        return self._compared(name, self._variants[0].name, figure, len(self._variants) - 1)

    def _compared(self, name: str, rival: str, figure: str, pairs: int) -> Estimate:
        mean = statistics.fmean(run.figures[figure] for run in self._played[name].values())
        if name == rival or not (differences := self._differences(name, rival, figure)):
            return Estimate(mean=round_noise(mean))
        outcome, verdict = paired_test(differences, differences, pairs)
        difference, finding = statistics.fmean(differences), _FINDINGS[verdict] if any(differences) else "same"
        # A better plan for the dearer of the two could close a difference that is no larger than its gap.
        is_priced = figure in ("cost", "cost_per_call") and finding in ("lower", "higher")
        if is_priced and abs(difference) <= (self._gap(rival if difference < 0 else name, figure) or 0):
            finding = "within the solver's gap"
        interval = outcome and (round_noise(outcome.low), round_noise(outcome.high))
        return Estimate(mean=round_noise(mean), difference=round_noise(difference), interval=interval, finding=finding)

    def _differences(self, name: str, rival: str, figure: str) -> list[float]:
        own, other = self._played[name], self._played[rival]
        pairs = ((own[key].figures, other[key].figures) for key in sorted(own.keys() & other.keys()))
        return [
            round(first[figure] - second[figure], 9) for first, second in pairs if figure in first and figure in second
        ]

    def notes(self) -> Iterator[str]:
        """Yield what the table cannot say: the runs without a plan, and how each service's windows compare."""
        for variant in self._variants:
            if failures := sorted(self._failures[variant.name]):
                lack = f"{variant.name} has no plan in {counted(len(failures), 'run')}"
                yield f"{lack}, so its figures may be too good. The first: {failures[0].rstrip('.')}."
        rivals = defaultdict(list)
        for variant in (one for one in self._variants if one.window and self._played[one.name]):
            rivals[variant.group, variant.traffic, repr(variant.overrides)].append(variant)
        yield from (self._best_window(windows) for windows in rivals.values() if len(windows) > 1)

    def _best_window(self, windows: list[Variant]) -> str:
        best = min(windows, key=lambda one: self._estimate(one.name, "cost").difference or 0)
        pairs = len(windows) * (len(windows) - 1) // 2
        rivals = {
            one.window: self._compared(best.name, one.name, "cost", pairs).finding for one in windows if one is not best
        }
        if all(finding == "too few runs" for finding in rivals.values()):
            return f"There are too few runs to tell the windows of {best.group} apart."
        leads = ", ".join(
            f"{window} ({'beyond noise' if finding == 'lower' else finding or 'no common run'})"
            for window, finding in rivals.items()
        )
        return f"The cheapest window is that of {best.name}. It is ahead of {leads}."
