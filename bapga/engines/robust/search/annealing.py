"""The memetic algorithm's operators for the mean cost. `engines/protocol.py` documents the methods."""

import math

import numpy as np

from bapga.engines.base.arrays import Floats
from bapga.engines.protocol import Generation
from bapga.engines.robust.holding import planned_stays
from bapga.engines.robust.search.evaluation import mean_cost, play_first
from bapga.engines.robust.search.moves import Stretch, add_cranes, try_donor_stays, try_moves
from bapga.engines.robust.search.state import SearchProblem, State, blank_state
from bapga.engines.rules.tables import Schedule
from bapga.runtime.deadline import Deadline

# A generation anneals about so many vessels that follow each other.
STRETCH_VESSELS = 80

# Moves per vessel in the first pass over the plan. They double with each pass, up to the most.
FIRST_MOVES, MOST_MOVES = 12, 400

# Temperatures, as shares of what a vessel's usual delay costs: the range in which annealing begins, and its end.
COOL_START, HOT_START, LAST_TEMPERATURE = 0.04, 0.3, 0.01

# The temperature falls, and the deadline is looked at, after so many moves.
MOVES_PER_STAGE = 200


def played(search: SearchProblem, plan: Schedule) -> State:
    play_first(search, state := blank_state(search, plan))
    return state


def schedule_in(search: SearchProblem, state: State) -> Schedule:
    """Return the current plan. Its cost is the mean over the search's scenarios."""
    plan = Schedule.of(state.current.stays[name].copy() for name in ("mode", "position", "start", "first_crane"))
    return plan._replace(cost=search.hold.problem.base_cost + mean_cost(search, state))


def merge_into(search: SearchProblem, state: State, other: Schedule, rng: np.random.Generator) -> None:
    """Try each group of the other plan's differing stays that is apart in time from the others."""
    own, donor = state.current.stays, planned_stays(search.hold.problem, other)
    differs = np.logical_or.reduce([own[name] != donor[name] for name in ("mode", "position", "start")])
    rows, begins = np.flatnonzero(differs), np.minimum(own["start"], donor["start"])
    rows = rows[np.argsort(begins[rows], kind="stable")]
    ends = np.maximum.accumulate(np.maximum(own["leaves"], donor["leaves"])[rows])
    for group in np.split(rows, 1 + np.flatnonzero(begins[rows][1:] >= ends[:-1])) if len(rows) else ():
        is_donated = np.zeros(len(own), bool)
        is_donated[group] = True
        try_donor_stays(search, state, donor, is_donated, rng)


class RobustOperators:
    """`first` is the ordinary plan. No bound on the mean cost is known."""

    bound = -math.inf

    def __init__(self, search: SearchProblem, first: Schedule, preparation: dict[str, Floats]) -> None:
        self._search, self._first, self._preparation = search, first, preparation
        vessels = search.hold.problem.vessels
        self._stretches = math.ceil(len(vessels) / STRETCH_VESSELS)
        self.is_decomposed = self._stretches > 1
        rate = (vessels["waiting_rate"] + vessels["delay_rate"] + vessels["port_rate"]).mean()
        self._usual_cost = float(rate * max(1.0, np.abs(search.delays).mean()))

    def preparation(self) -> dict[str, Floats]:
        return self._preparation

    def construct(self, rng: np.random.Generator, deadline: Deadline) -> Schedule:
        return self._first

    def choose_focus(self, parent: Schedule, generation: Generation, rng: np.random.Generator) -> Stretch:
        """The islands share each pass over the plan. They begin far apart, so that their changes can be merged."""
        vessels, stretches = len(parent.mode), self._stretches
        passes = generation.number * min(generation.islands, stretches) // stretches
        turn = (generation.number + generation.island * stretches // generation.islands) % stretches
        size = math.ceil(vessels / stretches)
        # The borders move from pass to pass.
        shift = int(rng.integers(-size // 3, size // 3 + 1)) * (stretches > 1 and passes > 0)
        low, high = max(0, turn * size + shift), vessels if turn == stretches - 1 else (turn + 1) * size + shift
        low, high = min(low * (turn > 0), vessels - 1), min(high, vessels)
        moves = min(MOST_MOVES, FIRST_MOVES * 2 ** min(passes, 10))
        hottest = COOL_START * (HOT_START / COOL_START) ** (moves / MOST_MOVES) ** 0.5
        return Stretch(low, high, moves * (high - low), hottest * rng.uniform(0.5, 1) * self._usual_cost)

    def mutate(self, parent: Schedule, focus: Stretch, rng: np.random.Generator, deadline: Deadline) -> Schedule:
        search, stages = self._search, math.ceil(focus.moves / MOVES_PER_STAGE)
        state, last = played(search, parent), LAST_TEMPERATURE * self._usual_cost
        for temperature in np.geomspace(focus.temperature + 1e-9, last + 1e-9, max(stages, 2)):
            if deadline.has_passed:
                break
            try_moves(search, state, Stretch(focus.low, focus.high, MOVES_PER_STAGE, float(temperature)), rng)
        return schedule_in(search, state)

    def improve(
        self, solution: Schedule, focus: Stretch, rng: np.random.Generator, deadline: Deadline, *, persist: bool
    ) -> Schedule:
        """Annealing ends cold, so only spare time is spent here."""
        if not persist or deadline.has_passed:
            return solution
        state = played(self._search, solution)
        while not deadline.has_passed:
            try_moves(self._search, state, Stretch(0, len(solution.mode), MOVES_PER_STAGE, 0.0), rng)
        return schedule_in(self._search, state)

    def breed(
        self,
        members: list[Schedule],
        mutant: Schedule,
        focus: Stretch,
        rng: np.random.Generator,
        deadline: Deadline,
        *,
        crosses: bool,
    ) -> list[Schedule]:
        """The better of the mutant and the best member takes over the other's stays in periods where that pays."""
        if not crosses:
            return []
        search, (better, other) = self._search, sorted([members[0], mutant], key=lambda one: one.cost)
        state = played(search, better)
        merge_into(search, state, other, rng)
        starts, donor = np.sort(better.start)[focus.low : focus.high], planned_stays(search.hold.problem, other)
        for begin, end in np.sort(rng.choice(starts, (len(starts), 2))):
            earlier = np.minimum(state.current.stays["start"], other.start)
            if not deadline.has_passed:
                try_donor_stays(search, state, donor, (earlier >= begin) & (earlier <= end), rng)
        return [schedule_in(search, state)]

    def raise_bound(self, best: Schedule, generation: Generation, rng: np.random.Generator, deadline: Deadline) -> None:
        return None

    def reduce_port_time(self, solution: Schedule, rng: np.random.Generator, deadline: Deadline) -> Schedule:
        add_cranes(self._search, state := played(self._search, solution), rng)
        return schedule_in(self._search, state)
