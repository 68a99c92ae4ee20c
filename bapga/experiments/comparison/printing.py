"""Prints a comparison as tables."""

import sys
from collections.abc import Callable, Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from bapga.experiments.comparison.differences import NO_PLAN_FACTOR, Verdict
from bapga.experiments.comparison.intervals import LEVEL, fewest_values
from bapga.experiments.comparison.scores import Comparison
from bapga.experiments.comparison.standings import standing_lines
from bapga.experiments.comparison.trials import SEARCH_FIGURES
from bapga.model.text import amount, printable, some_of

MOST_INSTANCE_ROWS, MOST_PAIR_ROWS = 40, 15
LOG_WIDTH = 200

_FIGURES = "runs", "best", "mean", "95% interval", "spread", "gap", "seconds"
_NO_WINNER = {
    Verdict.WORSE: "on the runs that they share, {} is worse than {}",
    Verdict.NOT_APART: "{} cannot be told apart from {}",
    Verdict.TOO_FEW: "too few runs to tell {} from {}",
}


def print_comparison(comparison: Comparison, *, is_brief: bool = False) -> None:
    """Print the tables and the conclusion, and any warnings to standard error. A brief one leaves out the instances."""
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = LOG_WIDTH
    if len(comparison.instances) <= MOST_INSTANCE_ROWS and not is_brief:
        console.print(_instance_table(comparison), "")
    console.print(_configuration_table(comparison))
    console.print("best and mean: above each instance's lowest cost. spread: standard deviation over seeds.")
    if not comparison.is_even:
        console.print("Not all ran the same instances, so only the paired differences compare like with like.")
    if len(comparison.configurations) > 1 and any(one.get("migrations") for one in comparison.searches.values()):
        console.print("", _search_table(comparison))
    for line in standing_lines(comparison.standings):
        console.print(printable(line), soft_wrap=True)
    if comparison.differences:
        console.print("", _difference_table(comparison))
        console.print("difference: on runs with the same instance and seed. The intervals hold for all pairs at once.")
        if any(score.no_plan for score in comparison.configurations):
            console.print(f"There, a run without a plan counts as {NO_PLAN_FACTOR} times the instance's highest cost.")
        console.print(f"\n{printable(conclusion(comparison))}", soft_wrap=True)
    console.print()
    for warning in comparison.warnings:
        print(printable(f"warning: {warning}"), file=sys.stderr)


def conclusion(comparison: Comparison) -> str:
    """Name the winner among two or more configurations, or say why there is none."""
    first = comparison.winner or comparison.configurations[0].configuration
    own = [one for one in comparison.differences if first in (one.configuration, one.rival)]
    if comparison.winner:
        scope = " This holds for the one instance that was run." * all(one.instances == 1 for one in own)
        return f"Best: {first}, at 95% confidence.{scope}"
    reasons = []
    for verdict, wording in _NO_WINNER.items():
        if rivals := [one.rival for one in own if one.verdict is verdict]:
            reasons.append(wording.format(first, some_of(rivals, 5)))
    text = f"No winner: {'; '.join(reasons)}."
    if any(one.verdict is Verdict.TOO_FEW for one in own):
        needed = fewest_values(LEVEL / len(comparison.differences))
        text += f" Run them with the same seeds on {needed} or more instances, or with {needed} or more seeds on one."
    return text


def _table(header: Sequence[str], rows: Iterable[Iterable[object]], names: int) -> Table:
    """Build a table whose first `names` columns are text, and whose other columns are right-aligned figures."""
    table = Table(box=None, pad_edge=False)
    for column, title in enumerate(header):
        table.add_column(title, justify="left" if column < names else "right", overflow="fold", no_wrap=column >= names)
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    return table


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.2%}"


def _figure(value: float | None) -> str:
    return "-" if value is None else amount(round(value) if value >= 1000 else value)


def _runs(runs: int, no_plan: int) -> str:
    return f"{runs:,}{f' ({no_plan:,} no plan)' * bool(no_plan)}"


def _signed(share: float | None) -> str:
    return "-" if share is None else f"{share:+z.{2 if abs(share) >= 0.001 else 3}%}"


def _interval(low: float | None, high: float | None, shown: Callable[[float | None], str]) -> str:
    return "-" if low is None else f"{shown(low)} to {shown(high)}"


def _instance_table(comparison: Comparison) -> Table:
    rows = (
        (
            *(row.instance, row.configuration, _runs(row.runs, row.no_plan), _figure(row.best), _figure(row.mean)),
            *(_interval(row.mean_low, row.mean_high, _figure), _figure(row.spread)),
            *(_percent(row.gap), _figure(row.seconds)),
        )
        for row in comparison.instances
    )
    return _table(("instance", "configuration", *_FIGURES), rows, names=2)


def _configuration_table(comparison: Comparison) -> Table:
    rows = (
        (
            *(row.configuration, row.instances, _runs(row.runs, row.no_plan), _percent(row.best), _percent(row.mean)),
            *(_interval(row.mean_low, row.mean_high, _percent), _percent(row.spread)),
            *(_percent(row.gap), _figure(row.seconds)),
        )
        for row in comparison.configurations
    )
    return _table(("configuration", "instances", *_FIGURES), rows, names=1)


def _search_table(comparison: Comparison) -> Table:
    """List the means of a run's figures, which may explain the ranking."""
    searches = (
        (row.configuration, comparison.searches.get(row.configuration, {})) for row in comparison.configurations
    )
    rows = ((name, *(_figure(own.get(key)) for key in SEARCH_FIGURES)) for name, own in searches)
    return _table(
        ("configuration", "seconds to best", "diversity", "migrants", "admitted", "merge gain"), rows, names=1
    )


def _difference_table(comparison: Comparison) -> Table:
    """List all pairs, or only those of the first configuration if there are many."""
    shown = comparison.differences
    if len(shown) > MOST_PAIR_ROWS:
        shown = shown[: len(comparison.configurations) - 1]
    rows = (
        (
            *(row.configuration, row.rival, row.verdict, row.runs, _signed(row.mean)),
            _interval(row.low, row.high, _signed),
            "-" if row.p_value is None else "<0.001" if row.p_value < 0.001 else f"{row.p_value:.3f}",
        )
        for row in shown
    )
    return _table(("configuration", "against", "verdict", "runs", "difference", "95% interval", "p"), rows, names=3)
