"""The genetic encoding: berth, order and crane chromosomes, with the decoded starts and blocks.

A berth gene is a pair: the berth, and the mark at which the vessel lies there.
"""

import numpy as np

from bapga.engines.base.arrays import Floats
from bapga.engines.population import Population, order_of
from bapga.engines.rules.modes import nearest_modes
from bapga.engines.rules.tables import UNPLACED, Problem, Schedule


def encode(problem: Problem, schedule: Schedule) -> Population:
    """Encode the schedule as one individual, whose berthing order is the order of the starts."""
    modes, is_placed = problem.modes[schedule.mode], schedule.mode != UNPLACED
    genes = {
        "berth": np.where(is_placed, modes["berth"], UNPLACED),
        "mark": is_placed * (schedule.position - problem.first_cell[modes["berth"]]),
        "order": order_of(schedule.start),
        "cranes": is_placed * modes["cranes"],
        "start": schedule.start,
        "first_crane": schedule.first_crane,
    }
    return Population({name: np.array([gene], np.int32) for name, gene in genes.items()}, np.array([schedule.cost]))


def schedule_at(problem: Problem, population: Population, row: int) -> Schedule:
    """Return the schedule stored in one row of the population."""
    berth, mark, cranes, start, first_crane = (
        population.genes[name][row].copy() for name in ("berth", "mark", "cranes", "start", "first_crane")
    )
    # The paper's individuals keep the berth gene of a vessel that is unplaced, and mark its start.
    berth[start == UNPLACED], start = UNPLACED, np.where(start == UNPLACED, problem.vessels["earliest"], start)
    position = np.where(berth == UNPLACED, 0, problem.first_cell[berth] + mark).astype(np.int32)
    return Schedule(
        nearest_modes(problem, berth, position, cranes), position, start, first_crane, float(population.cost[row])
    )


def distances(population: Population, individual: Population) -> Floats:
    """Return, per member, the share of vessels whose stay differs from that in `individual`.

    A vessel that only lies at another mark counts a tenth, since positions drift freely where they cost nothing.
    """
    own, other = population.genes, individual.genes
    differs = (own["berth"] != other["berth"]) | (own["cranes"] != other["cranes"]) | (own["start"] != other["start"])
    return np.asarray(np.maximum(differs, 0.1 * (own["mark"] != other["mark"])).mean(axis=1))
