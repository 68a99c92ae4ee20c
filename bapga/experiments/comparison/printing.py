"""Prints a comparison as tables."""

from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from bapga.experiments.comparison.scores import Comparison
from bapga.model.text import amount, printable

MOST_INSTANCE_ROWS, MOST_RIVALS = 40, 8
LOG_WIDTH = 200


def print_comparison(comparison: Comparison, console: Console) -> None:
    if not console.is_terminal:
        console.width = LOG_WIDTH
    if len(comparison.instances) <= MOST_INSTANCE_ROWS:
        console.print(_instance_table(comparison), "")
    console.print(_configuration_table(comparison))
    console.print("best and mean: above each instance's lowest cost. spread: standard deviation over seeds.")
    if not comparison.is_even:
        console.print("Not all ran the same instances, so only wins and losses compare like with like.")
    if 2 < len(comparison.configurations) <= MOST_RIVALS:
        console.print("", _pair_table(comparison))
    console.print()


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


def _instance_table(comparison: Comparison) -> Table:
    rows = (
        (
            *(row.instance, row.configuration, _runs(row.runs, row.no_plan)),
            *(*map(_figure, (row.best, row.mean, row.spread)), _percent(row.gap), _figure(row.seconds)),
        )
        for row in comparison.instances
    )
    return _table(("instance", "configuration", "runs", "best", "mean", "spread", "gap", "seconds"), rows, names=2)


def _configuration_table(comparison: Comparison) -> Table:
    rows = (
        (
            *(row.configuration, row.instances, _runs(row.runs, row.no_plan)),
            *map(_percent, (row.best, row.mean, row.spread, row.gap)),
            *(_figure(row.seconds), row.wins, row.ties, row.losses),
        )
        for row in comparison.configurations
    )
    header = (
        "configuration",
        "instances",
        "runs",
        "best",
        "mean",
        "spread",
        "gap",
        "seconds",
        "wins",
        "ties",
        "losses",
    )
    return _table(header, rows, names=1)


def _pair_table(comparison: Comparison) -> Table:
    names = [score.configuration for score in comparison.configurations]
    records = {(pair.configuration, pair.rival): f"{pair.wins}-{pair.ties}-{pair.losses}" for pair in comparison.pairs}
    rows = (
        (f"{number}  {name}", *(records.get((name, rival), "") for rival in names))
        for number, name in enumerate(names, 1)
    )
    return _table(("wins-ties-losses against", *map(str, range(1, len(names) + 1))), rows, names=1)
