"""The data of a study's plots. Places are percentages of an axis, and study.html draws them."""

from collections import defaultdict
from typing import NamedTuple

from bapga.formats.overrides import value_text
from bapga.model.study import Study, StudyOutcome
from bapga.report.page.scale import Scale


class Dot(NamedTuple):
    x: float
    y: float
    label: str = ""
    link: str | None = None


class Series(NamedTuple):
    """`line` are the dots that are joined, and `cloud` those of single periods."""

    name: str
    line: list[Dot]
    cloud: list[Dot]


class Plot(NamedTuple):
    x: Scale
    y: Scale
    series: list[Series]

    @classmethod
    def of(cls, series: list[Series], *, is_from_zero: bool) -> "Plot":
        dots = [dot for one in series for dot in (*one.line, *one.cloud)]
        x = Scale.around(*(dot.x for dot in dots), margin=0.08)
        return cls(x, Scale.around(*(dot.y for dot in dots), *[0] * is_from_zero, margin=0.08), series)


def difference_plot(study: Study, figure: str, factor: int) -> tuple[Scale, dict[str, list[float]]] | None:
    """Return an axis, and by alternative the places of its difference and of its interval's ends.

    Sweeps and other traffic would dwarf the rest, and have plots of their own.
    """
    estimates = ((one.name, one.figures.get(figure)) for one in study.outcomes if not one.swept and one.traffic == 1)
    values = {
        name: [factor * value for value in (one.difference, *(one.interval or [one.difference] * 2))]
        for name, one in estimates
        if one and one.difference is not None
    }
    scale = Scale.around(0, *(value for own in values.values() for value in own))
    return (scale, {name: list(map(scale.at, own)) for name, own in values.items()}) if values else None


def _dot(outcome: StudyOutcome, across: str, up: str, label: str) -> Dot:
    return Dot(outcome.figures[across].mean, outcome.figures[up].mean, label, outcome.report)


def traffic_plot(study: Study) -> Plot | None:
    """Return waiting against calls, with a line for the base's terminal and for each with several traffics."""
    terminals = defaultdict(list)
    for outcome in (one for one in study.outcomes if one.runs and not one.window and not one.swept):
        terminals[repr(sorted(outcome.overrides.items()))].append(outcome)
    series = [
        Series(
            own[0].group,
            sorted(_dot(one, "calls", "waiting_hours", f"×{one.traffic:g}") for one in own),
            [Dot(*point) for one in own for point in one.periods],
        )
        for own in terminals.values()
        if len(own) > 1 or not own[0].overrides
    ]
    return Plot.of(series, is_from_zero=True) if series else None


def trade_off_plot(study: Study) -> Plot | None:
    """Return cost against time in port, with a line for each sweep."""
    sweeps = defaultdict(list)
    for one in study.outcomes:
        if one.runs and one.swept:
            name = " ".join(
                filter(None, [f"{one.group}: {one.swept}", f"×{one.traffic:g}" * (one.traffic != 1), one.window])
            )
            sweeps[name].append(_dot(one, "hours_in_port", "trade_off_cost", value_text(one.overrides[one.swept])))
    base = [
        Series(one.name, [_dot(one, "hours_in_port", "trade_off_cost", one.name)], [])
        for one in study.outcomes[:1]
        if one.runs
    ]
    return (
        Plot.of([*base, *(Series(name, sorted(dots), []) for name, dots in sweeps.items())], is_from_zero=False)
        if sweeps
        else None
    )
