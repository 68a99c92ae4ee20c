"""Shows the progress of a solve or a batch: one live line on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Callable
from types import TracebackType
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from bapga.model.config import Config
from bapga.model.instance import Instance
from bapga.model.listener import Listener
from bapga.model.plan import gap_between
from bapga.model.result import BatchResult, Epoch, Incumbent, Tally
from bapga.model.simulation import Simulation
from bapga.model.study import Study
from bapga.model.text import amount, counted, printable

LOG_LINE_SECONDS = 5.0


class ProgressPrinter(Listener):
    """A listener that prints progress. Use it in a `with` block, which removes the live line at the end.

    `print_result` gets the result as soon as there is one, which is seconds before MLflow has stored it.
    """

    def __init__(self, console: Console, print_result: Callable[[Any], None], run_noun: str = "run") -> None:
        self._print_result, self._run_noun = print_result, run_noun
        self._console, self._printed_at = console, -LOG_LINE_SECONDS
        self._began = time.monotonic()
        self._best: Incumbent | None = None
        columns = SpinnerColumn(), TimeElapsedColumn(), BarColumn(12), TextColumn("{task.description}", markup=False)
        self._live = Progress(*columns, console=console, transient=True, refresh_per_second=4)
        self._task = self._live.add_task("preparing", total=1)

    def __enter__(self) -> Self:
        if self._console.is_interactive:
            self._live.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._remove_live_line()

    def _remove_live_line(self) -> None:
        if self._console.is_interactive:
            self._live.stop()

    def finished(self, result: object) -> None:
        self._remove_live_line()
        self._print_result(result)
        sys.stdout.flush()

    def batch_finished(self, result: BatchResult) -> None:
        self.finished(result)

    def simulation_finished(self, simulation: Simulation) -> None:
        self.finished(simulation)

    def study_finished(self, study: Study) -> None:
        self.finished(study)

    def started(self, instance: Instance, config: Config) -> None:
        self._config = config
        sizes = [counted(len(instance.vessels), "vessel"), counted(len(instance.berths), "berth")]
        sizes += [counted(instance.cranes, "crane")] if instance.cranes else []
        method = (
            [config.algorithm, counted(config.islands, "island"), f"seed {config.seed}"] if config.islands else ["fcfs"]
        )
        self.notice(f"{instance.name}: {', '.join(sizes)}; {', '.join(method)}")

    def resumed(self, epochs: tuple[Epoch, ...]) -> None:
        self.notice(f"Resuming at generation {epochs[-1].generation:,}, after {epochs[-1].seconds:.1f} s.")

    def notice(self, text: str) -> None:
        self._console.print(printable(text), markup=False, emoji=False, highlight=False, soft_wrap=True)

    def warning(self, text: str) -> None:
        self.notice(f"warning: {text}")

    def improved(self, best: Incumbent) -> None:
        self._best = best

    def epoch_ended(self, epoch: Epoch) -> None:
        line = f"generation {epoch.generation:,}  "
        cost, bound = epoch.best_cost, epoch.lower_bound
        # A replan's epochs include the price of its moves, which its summary states apart.
        if cost is not None and self._best and self._best.own_cost is not None:
            cost, bound = self._best.own_cost, self._best.own_bound
        line += "no feasible plan yet" if cost is None else f"{'mean ' * bool(self._config.robust)}cost {amount(cost)}"
        if cost is not None and bound is not None:
            line += f"  gap {gap_between(cost, bound):.2%}"
        shares = ((epoch.seconds, self._config.time_limit), (epoch.generation, self._config.generations))
        self._show(line, max((part / whole for part, whole in shares if whole), default=0), epoch.seconds)

    def batch_advanced(self, tally: Tally) -> None:
        failed = f", {tally.failed:,} failed" * bool(tally.failed)
        line = f"{tally.done:,} of {counted(tally.total, self._run_noun)} done{failed}"
        self._show(line, (tally.done + tally.failed) / tally.total, time.monotonic() - self._began)

    def _show(self, line: str, share_done: float, seconds: float) -> None:
        if self._console.is_interactive:
            self._live.update(self._task, description=line, completed=min(share_done, 0.999))
        elif seconds - self._printed_at >= LOG_LINE_SECONDS:
            self._printed_at = seconds
            self.notice(f"{seconds:6.1f} s  {line}")
