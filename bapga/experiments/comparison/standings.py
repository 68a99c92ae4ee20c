"""Sets a comparison's runs against the best known costs, as a table for a spreadsheet, a page or a paper."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from bapga.experiments.comparison.intervals import known_mean
from bapga.experiments.comparison.trials import Trial
from bapga.formats.csv_writing import csv_line, csv_text
from bapga.formats.instances import SUFFIXES
from bapga.model.text import amount, counted

STANDINGS_NAMES = ("best-known.csv", "best-known.md", "best-known.tex")

_TITLES = (
    "instance",
    "configuration",
    "best known",
    "best",
    "mean",
    "best gap",
    "mean gap",
    "plans",
    "hits",
    "proven",
    "s to best",
)
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}"}
_LATEX |= {">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", **{sign: f"\\{sign}" for sign in "&%$#_{}"}}


class Standing(NamedTuple):
    """One configuration on one instance, against its best known cost. The costs are None if no run found a plan.

    Attributes:
        instance: The instance's name.
        configuration: The configuration's name.
        best_known: The cost that the table of reference values has.
        best: The lowest cost of its runs.
        mean: Their mean cost.
        best_gap: (best - best known) / best known. None if the latter is 0.
        mean_gap: The same for the mean.
        runs: The number of runs.
        plans: How many of them found a plan. The costs and gaps are of these alone.
        hits: How many of them cost no more than the best known.
        proven: How many proved their plan optimal.
        is_new_best: Whether `best` is below the best known.
        seconds_to_best: The mean time at which a run first had its own best cost. None if no run states it.
    """

    instance: str
    configuration: str
    best_known: float
    best: float | None
    mean: float | None
    best_gap: float | None
    mean_gap: float | None
    runs: int
    plans: int
    hits: int
    proven: int
    is_new_best: bool
    seconds_to_best: float | None


def reaches(cost: float | None, target: float) -> bool:
    return cost is not None and (cost <= target or math.isclose(cost, target, rel_tol=1e-9))


def standings_of(trials: Iterable[Trial], best_known: Mapping[str, float]) -> list[Standing]:
    """Return the standings on the instances that the table names, with or without their files' endings."""
    known = {Path(name).stem: cost for name, cost in best_known.items() if name.endswith(SUFFIXES)} | dict(best_known)
    groups = defaultdict(list)
    for trial in (one for one in trials if not one.has_overrides):
        if name := next((name for name in (trial.instance, *trial.names) if name in known), None):
            groups[trial.instance, trial.configuration, known[name]].append(trial)
    return [_standing(*key, groups[key]) for key in sorted(groups, key=lambda key: (_in_natural_order(key[0]), key))]


def _in_natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)


def _standing(instance: str, configuration: str, known: float, trials: list[Trial]) -> Standing:
    costs = [trial.cost for trial in trials if trial.cost is not None]
    best, mean = min(costs, default=None), known_mean(costs)
    return Standing(
        *(instance, configuration, known, best, mean),
        best_gap=best / known - 1 if best is not None and known else None,
        mean_gap=mean / known - 1 if mean is not None and known else None,
        runs=len(trials),
        plans=len(costs),
        hits=sum(reaches(cost, known) for cost in costs),
        proven=sum(trial.gap is not None and trial.gap <= 1e-9 for trial in trials),
        is_new_best=best is not None and not reaches(known, best),
        seconds_to_best=known_mean(dict(trial.search).get("seconds_to_best") for trial in trials),
    )


def _by_configuration(standings: Sequence[Standing]) -> Iterator[tuple[str, list[Standing]]]:
    for name in sorted({one.configuration for one in standings}):
        yield name, [one for one in standings if one.configuration == name]


def standing_lines(standings: Sequence[Standing]) -> Iterator[str]:
    """Yield a sentence for each configuration."""
    for name, own in _by_configuration(standings):
        reached = f"reaches the best known on {sum(one.hits > 0 for one in own):,} of {counted(len(own), 'instance')}"
        failed, gap = sum(one.runs - one.plans for one in own), _gap(own, "mean_gap")
        rest = f"It has no plan in {counted(failed, 'run')}" if failed else f"Its mean gap to it is {gap}"
        yield f"{name} {reached}, and beats it on {sum(one.is_new_best for one in own):,}. {rest}."


def _gap(own: Sequence[Standing], kind: str) -> str:
    """A mean over several instances is not given if a run lacks a plan, because failing would then look good."""
    share = known_mean(getattr(one, kind) for one in own)
    return "-" if share is None or (own[1:] and any(one.plans < one.runs for one in own)) else f"{share:z.2%}"


def _cells(own: Sequence[Standing]) -> list[str]:
    """Return the cells from the gaps on, for one standing or as the means and sums of several."""
    runs, seconds = sum(one.runs for one in own), known_mean(one.seconds_to_best for one in own)
    gaps = (_gap(own, kind) for kind in ("best_gap", "mean_gap"))
    counts = (f"{sum(getattr(one, count) for one in own)}/{runs}" for count in ("plans", "hits", "proven"))
    return [*gaps, *counts, "-" if seconds is None else f"{seconds:.2f}"]


def _rows(standings: Sequence[Standing], escape: Callable[[str], str], bold: str) -> Iterator[list[str]]:
    """Yield the rows and then each configuration's totals. A new best is put into the format `bold`."""
    for one in standings:
        costs = ["-" if cost is None else amount(cost) for cost in (one.best_known, one.best, one.mean)]
        cells = list(map(escape, [one.instance, one.configuration, *costs, *_cells([one])]))
        yield [*cells[:3], bold.format(cells[3]) if one.is_new_best else cells[3], *cells[4:]]
    yield from (
        list(map(escape, ["all", name, "", "", "", *_cells(own)])) for name, own in _by_configuration(standings)
    )


def standings_files(standings: Sequence[Standing]) -> dict[str, str]:
    """Return the table as CSV, Markdown and LaTeX by file name."""
    in_markdown = _rows(
        standings, lambda text: re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", " ".join(text.split())), "**{}**"
    )
    markdown = [f"| {' | '.join(row)} |" for row in (_TITLES, ["---"] * 2 + ["---:"] * 9, *in_markdown)]
    in_latex = _rows(standings, lambda text: "".join(_LATEX.get(sign, sign) for sign in text), r"\textbf{{{}}}")
    head, *body = (rf"{' & '.join(row)} \\" for row in (_TITLES, *in_latex))
    own, totals = body[: len(standings)], body[len(standings) :]
    latex = [
        r"\begin{tabular}{llrrrrrrrrr}",
        r"\hline",
        head,
        r"\hline",
        *own,
        r"\hline",
        *totals,
        r"\hline",
        r"\end{tabular}",
    ]
    texts = csv_text(Standing._fields, map(csv_line, standings)), "\n".join([*markdown, ""]), "\n".join([*latex, ""])
    return dict(zip(STANDINGS_NAMES, texts, strict=True))
