"""The summary table that is printed at the end of a solve."""

from collections.abc import Iterator

from rich.table import Table

from bapga.model.checker.cost import PARTS
from bapga.model.result import Result, StopReason
from bapga.model.text import amount, counted, plus_minus, rounded


def summary_table(result: Result) -> Table:
    table = Table(box=None, show_header=False, pad_edge=False)
    table.add_column()
    table.add_column(justify="right")
    table.add_column()
    table.add_row(
        "planned cost" if result.robustness else "cost",
        amount(result.cost),
        _against_greedy(result, result.cost, result.greedy_cost),
        style="bold",
    )
    for part in PARTS:
        if (value := getattr(result.plan.cost, part)) and value != result.cost:
            table.add_row(f"  {part.replace('_', ' ')}", amount(value))
    if result.lower_bound is not None:
        table.add_row(
            "lower bound",
            amount(result.lower_bound),
            (f"gap {result.gap:.2%}" if result.gap else "gap 0%: proven optimal")
            + " as planned" * bool(result.robustness),
        )
    if (unavoidable := result.unavoidable_cost) is not None:
        table.add_row("unavoidable", amount(unavoidable), "if each vessel had the terminal to itself")
        table.add_row("avoidable", amount(round(result.cost - unavoidable, 6)), _avoidable_shares(result))
    hours = result.time_in_port
    table.add_row("hours in port", amount(hours), _against_greedy(result, hours, result.greedy_time_in_port))
    for row in _delay_rows(result):
        table.add_row(*row, style="bold" if row[0] == "mean cost" else None)
    if result.plan.works_on_rail is not None:
        note = "the cranes it names never cross" if result.plan.works_on_rail else 'for that, set crane_layout = "rail"'
        table.add_row("works on a rail", "yes" if result.plan.works_on_rail else "no", note)
    if result.config.algorithm != "fcfs":
        table.add_row("generations", f"{result.generations:,}", counted(result.config.islands or 1, "island"))
        table.add_row("seconds", f"{result.seconds:.1f}", _stop_text(result))
        for row in _search_times(result):
            table.add_row(*row)
    return table


def _stop_text(result: Result) -> str:
    # A replan's proof includes the prices of moves, which the cost and its gap leave out.
    has_priced_proof = result.stopped_by is StopReason.OPTIMAL and result.plan.changes and result.gap
    return f"stopped: {result.stopped_by}{', with the price of moving vessels' if has_priced_proof else ''}"


def _delay_rows(result: Result) -> Iterator[tuple[str, str, str]]:
    if robust := result.robustness:
        fresh = f"under hold, on {robust.scenarios:,} fresh scenarios"
        yield "mean cost", rounded(robust.mean_cost), f"{plus_minus(robust.mean_cost_interval)} {fresh}"
        yield "  ordinary plan's", rounded(robust.ordinary_mean_cost), f"planned at {amount(robust.ordinary_cost)}"
        yield "  saving", rounded(robust.ordinary_mean_cost - robust.mean_cost), plus_minus(robust.saving_interval)
        if robust.ordinary_missed_limits:
            ordinary = f"a scenario; the ordinary plan's: {robust.ordinary_missed_limits:.3g}"
            yield "missed limits", f"{robust.missed_limits:.3g}", ordinary


def _avoidable_shares(result: Result) -> str:
    saving, gap = result.avoidable_saving, result.avoidable_gap
    shares = [f"{abs(saving):.1%} {'below' if saving > 0 else 'above'} greedy's"] if saving else []
    return ", ".join(shares + ([] if gap is None else [f"gap {gap:.1%}"]))


def _against_greedy(result: Result, value: float, greedy: float | None) -> str:
    if result.config.algorithm == "fcfs":
        return ""
    if greedy is None:
        return "greedy breaks a limit"
    if value == greedy or not greedy:
        return f"greedy: {amount(greedy)}"
    return f"{abs(1 - value / greedy):.2%} {'below' if value < greedy else 'above'} greedy ({amount(greedy)})"


def _search_times(result: Result) -> Iterator[tuple[str, str, str]]:
    if result.actors:
        yield "  searching", f"{result.actor_seconds:.1f}", f"on {counted(result.actors, 'Ray actor')}"
    is_without_ray = result.config.backend == "ray" and not result.actors
    yield "  searching", f"{result.driver_seconds:.1f}", f"in this process{', not on Ray' * is_without_ray}"
    if result.waiting_seconds >= 0.05:
        yield "  waiting", f"{result.waiting_seconds:.1f}", "for Ray to start"
