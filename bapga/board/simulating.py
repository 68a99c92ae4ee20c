"""Simulates the plan on the board."""

from typing import Annotated, Any

from pydantic import Field

from bapga.board.state import BoardState, validated
from bapga.errors import InputError
from bapga.experiments.simulation.simulating import simulate
from bapga.model.delays import Delays
from bapga.model.record import Amount, Record, Whole
from bapga.report.simulation import simulation_html
from bapga.runtime.cancellation import CancelToken


class _Options(Record):
    late_percent: Annotated[Amount, Field(ge=0, le=100)] | None = None
    mean_delay: Amount | None = None
    scenarios: Annotated[Whole, Field(ge=1, le=10_000)] = 100
    replans: bool = False


class Simulator:
    """Runs one simulation at a time. `delays` are those that the board was started with."""

    def __init__(self, delays: Delays) -> None:
        self.delays, self._cancel = delays, CancelToken()

    def stop(self) -> None:
        self._cancel.cancel()

    def page_for(self, state: BoardState, data: dict[str, Any]) -> str:
        """Return the simulation's page. Raises InputError."""
        options, delays = validated(_Options, data), self.delays
        if state.violations:
            raise InputError("Only a valid plan can be simulated. Mend its problems first, or let Optimise do it.")
        if delays.history is None and options.late_percent is not None:
            delays = validated(Delays, {"late_share": options.late_percent / 100, "mean_delay": options.mean_delay})
        self.stop()
        cancel = self._cancel = CancelToken()
        try:
            simulation = simulate(
                state.instance,
                state.plan,
                delays=delays,
                policies=("hold", "replan", "fcfs") if options.replans else ("hold", "fcfs"),
                scenarios=options.scenarios,
                backend="local",
                tracking=False,
                cancel=cancel,
            )
        except KeyboardInterrupt:
            raise InputError("The simulation was stopped before it had played a scenario.") from None
        return simulation_html(simulation)
