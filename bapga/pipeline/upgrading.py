"""Brings what an earlier release stored up to date, as it is loaded. No other code knows of earlier releases' searches.

Those read some call lists otherwise, billed them by steps, gave them a pool of fixed cranes, left cranes no room on a
rail, and took other stays as past. Their plans are therefore fitted to the problem as it is read today, and priced
anew.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from bapga.engines.base.arrays import BERTHING, Records
from bapga.engines.population import Population, join
from bapga.engines.protocol import best_first, feasible_cost
from bapga.engines.rules.time_grid import TimeGrid
from bapga.islands.checkpoint import REVISION, Checkpoint
from bapga.islands.migration import Migrants
from bapga.islands.state import SearchState
from bapga.model.checker import check
from bapga.model.checker.cost import cost_of, time_in_port
from bapga.model.instance import Instance
from bapga.model.plan import Plan
from bapga.model.rounding import round_noise
from bapga.model.stay import has_rosters

if TYPE_CHECKING:
    from bapga.pipeline.preparation import PreparedJob

# Revision 2 stored a robust search's ordinary plan with each berth this many millimetres after the one before.
_BERTH_SPACING = 10**15


def earlier_fingerprints(instance: Instance) -> list[str]:
    """Return the hashes that earlier releases gave the same call list, as far as they follow from today's reading."""
    if not instance.provenance.is_call_list:
        return []
    by_steps = instance.with_pooled_cranes().with_billing("steps")
    calls = tuple(call.model_copy(update={"ship": None, "actual": None}) for call in instance.vessels)
    return [
        instance.with_pooled_cranes().fingerprint(),
        by_steps.fingerprint(),
        by_steps.model_copy(update={"due_is_departure": False, "vessels": calls}).fingerprint(),
    ]


def upgraded(checkpoint: Checkpoint, instance: Instance) -> Checkpoint:
    """Return the checkpoint as this release would have stored it for the instance, apart from what `refit` does."""
    fingerprint, state, own = checkpoint.fingerprint, checkpoint.state, instance.fingerprint()
    if checkpoint.revision == REVISION:
        return checkpoint
    if "ordinary_stays" in state.preparation:
        state.preparation["ordinary_stays"] = _as_berthings(state.preparation["ordinary_stays"], instance)
    # The first release's hash of a list without lengths cannot be worked out any more.
    may_be_list = checkpoint.revision == 1 and _vessels_in(state) == len(instance.vessels)
    is_reread = fingerprint["instance"] != own and (
        (may_be_list and instance.provenance.is_call_list) or fingerprint["instance"] in earlier_fingerprints(instance)
    )
    state.needs_refit = is_reread or "now" in fingerprint or has_rosters(instance)
    return checkpoint._replace(fingerprint=fingerprint | ({"instance": own} if is_reread else {}), revision=REVISION)


def _vessels_in(state: SearchState) -> int:
    return state.best.genes["start"].shape[1] if len(state.best) else 0


def _as_berthings(stays: Records, instance: Instance) -> Records:
    berthings, is_continuous = np.empty(len(stays), BERTHING), np.array([one.continuous for one in instance.berths])
    for name in ("berth", "cranes", "start", "leaves"):
        berthings[name] = stays[name]
    berthings["metre"] = np.where(is_continuous[stays["berth"]], stays["low"] % _BERTH_SPACING / 1000, np.nan)
    berthings["work_start"], berthings["work_end"] = stays["start"], stays["start"] + stays["duration"]
    berthings["first_crane"] = stays["block"]
    return berthings


def refit(state: SearchState, prepared: "PreparedJob") -> bool:
    """Replace each of the state's plans by the nearest that the problem allows. Return False if that cannot be done."""
    left, whole, engine = prepared.left, prepared.job.instance, prepared.formulation.engine
    # The first release's replans had the vessels that had begun in them.
    covered = next((one for one in (left, whole) if len(one.vessels) == _vessels_in(state)), None)
    if covered is None or prepared.job.config.robust:
        return False
    columns = [call.id not in prepared.replan.begun for call in covered.vessels]
    shift = TimeGrid.of(left.in_hours()).origin - TimeGrid.of(covered.in_hours()).origin

    def fitted(population: Population) -> Population:
        genes = {name: gene[:, columns] for name, gene in population.genes.items()}
        stays = np.zeros((len(population), len(left.vessels)), BERTHING)
        stays["berth"], stays["cranes"] = genes.get("berth", 0), genes.get("cranes", 0)
        stays["start"], stays["first_crane"] = genes.get("start", 0) - shift, genes.get("first_crane", -1)
        stays["metre"] = genes.get("mark", 0) * left.quay_step_metres
        return join([engine.encode(prepared.formulation.nearest(row)) for row in stays])

    for island in state.islands:
        island.population, island.bound = fitted(island.population), -math.inf
    state.arrivals = [[Migrants(source, fitted(members)) for source, members in own] for own in state.arrivals]
    state.best, state.preparation, state.needs_refit = fitted(state.best), {}, False
    prepared.repaired = best_first([engine.decode(state.best, 0), prepared.repaired])[0]
    state.status.cost = feasible_cost(engine, float(state.best.cost[0]))
    state.status.bound, state.status.is_impossible = None, False
    return True


def upgraded_figures(figures: dict[str, Any], plan: Plan, instance: Instance) -> dict[str, Any] | None:
    """Return a finished run's figures for the list as it is read today, or None if its plan breaks a rule of that."""
    if check(instance, Plan(assignments=plan.assignments)):
        return None
    effort = {
        key: figures[key] for key in ("generations", "seconds", "cpu_seconds", "host", "is_tracked") if key in figures
    }
    cost, hours = cost_of(instance, plan.assignments).total, time_in_port(instance, plan.assignments)
    return effort | {"cost": round_noise(cost), "time_in_port": round_noise(hours)}
