"""The beam's states, pending vessels and sweep, against enumeration in plain Python and cases worked by hand."""

import itertools
import math
import random

import numba
import numpy as np
import pytest
from enumerated_stays import all_stays, cranes_at, least_priced_costs, priced_case, relaxation_bound
from support import call, terminal

from bapga import Instance
from bapga.engines.beam.bound.columns import running_sums
from bapga.engines.beam.bound.dual import DualSolution
from bapga.engines.beam.build import build_problem
from bapga.engines.beam.construction import first_come_first_served
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.sweep import states
from bapga.engines.beam.sweep.pending import list_candidates, new_pending
from bapga.engines.beam.sweep.search import BeamParameters, beam_search, start_beam
from bapga.engines.beam.sweep.states import MOST_CANDIDATES, new_beam, trace_best
from bapga.engines.beam.sweep.steps import sweep

EXHAUSTIVE = BeamParameters(width=3000, margin=1e6, proves=True)

# Lengthens the horizon, which would otherwise leave a single vessel no time to wait.
MUCH_LATER = call("Z", 30, 1, 1)


def compiled(function):
    """Make an `inner` function callable from Python, by compiling a caller for it."""
    return numba.njit(lambda *arguments: function(*arguments))


prune, compact_trail, candidates_at = map(compiled, (states.prune, states.compact_trail, list_candidates))


def search_arguments(problem, prices, parameters):
    context = SearchContext(problem, DualSolution.none(), np.random.default_rng(0))
    return context, first_come_first_served(problem), prices, parameters


def beam_of(ranks, keys):
    beam = new_beam(build_problem(Instance(**terminal([call("A", 0, 1, 1)]))), 1, 10, ignores_gaps=False)
    beam.states["rank"][: len(ranks)], beam.states["key"][: len(keys)] = ranks, keys
    beam.status["states"], beam.status["threshold"] = len(ranks), math.inf
    return beam


def live_rows(beam):
    return beam.live[: beam.status["states"][0]].tolist()


def moves_of(beam, row):
    """The state's vessels, modes and starts, last first."""
    moves, index = [], beam.states["move"][row]
    while index >= 0:
        index, *move = beam.trail[index].tolist()
        moves.append(tuple(move))
    return moves


@pytest.mark.parametrize("seed", range(30))
def test_pruning_keeps_the_best_distinct_states_and_records_the_best_rank_dropped(seed):
    rng = random.Random(seed)
    count, keep, ceiling = rng.randint(1, 80), rng.randint(1, 25), rng.choice([9.0, math.inf])
    # Ranks tie often, and the keys fall into few buckets of the hash table.
    ranks, keys = [rng.randint(0, 15) for _ in range(count)], [64 * rng.randint(0, 30) for _ in range(count)]
    best = {key: min(rank for rank, other in zip(ranks, keys, strict=True) if other == key) for key in keys}
    expected = sorted(rank for rank in best.values() if rank <= ceiling)

    prune(beam := beam_of(ranks, keys), keep, ceiling)

    kept = live_rows(beam)
    assert sorted(ranks[row] for row in kept) == expected[:keep]
    assert len({keys[row] for row in kept}) == len(kept)
    assert all(ranks[row] == best[keys[row]] for row in kept)
    assert beam.status["least_dropped"][0] == beam.status["threshold"][0] == min(expected[keep:], default=math.inf)
    assert sorted(beam.live) == list(range(len(beam.live)))


def test_a_state_that_has_paid_for_an_idle_berth_is_no_duplicate_of_one_that_has_not():
    beam = beam_of([5, 3, 6, 4], [7] * 4)
    beam.states["passed"][:4], beam.status["berth"] = [1, 0, 1, -1], 1
    prune(beam, 10, math.inf)
    assert sorted(live_rows(beam)) == [0, 1]


@pytest.mark.parametrize("seed", range(5))
def test_compacting_a_full_trail_keeps_exactly_the_moves_of_the_live_states(seed):
    rng, beam = random.Random(seed), beam_of(range(6), range(6))
    size = len(beam.trail)
    beam.trail[:] = [(rng.randint(-1, index - 1), index, index + 1, index + 2) for index in range(size)]
    beam.status["moves"], beam.states["move"][:6] = size, [-1, *rng.sample(range(size), 5)]
    before = [moves_of(beam, row) for row in range(6)]
    compact_trail(beam)
    assert [moves_of(beam, row) for row in live_rows(beam)] == before
    assert beam.status["moves"][0] == len(set(itertools.chain(*before)))


def test_the_result_is_traced_from_the_live_state_of_least_rank():
    beam = beam_of([5, 2, 0], [1, 2, 3])
    beam.trail[:4] = [(-1, 2, 20, 0), (0, 1, 10, 3), (0, 0, 7, 4), (-1, 1, 11, 0)]
    beam.states["move"][:3], beam.status["states"] = [1, 2, 3], 2
    assert [array.tolist() for array in trace_best(beam, 3)] == [[7, -1, 20], [4, -1, 0]]


@pytest.mark.parametrize("seed", range(12))
def test_a_vessel_enters_at_its_first_start_within_the_margin(seed):
    instance, problem, prices = priced_case(seed, 5, extras=False)
    stays, sums = all_stays(instance, problem, 3 * prices), running_sums(3 * prices)
    pending = new_pending(problem, sums, problem.vessels["first_mode"], 100.0)
    expected = [
        min(stay.start for stay in own if stay.priced <= least + 100)
        for own, least in zip(stays, least_priced_costs(stays), strict=True)
    ]
    assert pending.entry.tolist() == expected
    assert pending.queue.tolist() == sorted(range(5), key=expected.__getitem__)


def with_all_pending(problem, prices, charged):
    """Vessel n is in slot n, and every berth is in play."""
    pending, count = new_pending(problem, running_sums(prices), problem.vessels["first_mode"], 1e6), len(charged)
    pending.slots["vessel"][:count], pending.slots["charged"][:count] = range(count), charged
    pending.taken[0], pending.berth_in_play[:] = 2**count - 1, True
    return pending


@pytest.mark.parametrize("seed", range(12))
def test_the_candidates_are_the_stays_within_reach_by_rising_reduced_cost(seed):
    instance, problem, prices = priced_case(seed, 6)
    # An outage is checked only when a state branches, so it removes no candidate.
    stays, reach = all_stays(instance.model_copy(update={"crane_outages": ()}), problem, prices), 500.0
    least = least_priced_costs(stays)
    pending = with_all_pending(problem, prices, least)
    for step in range(10):
        assert candidates_at(problem, pending, step, reach) == math.inf
        for berth in range(2):
            expected = sorted(
                (stay.priced - least[vessel], vessel, stay.mode)
                for vessel, own in enumerate(stays)
                for stay in own
                if (stay.start, stay.berth) == (step, berth) and stay.priced - least[vessel] <= reach
            )
            found = pending.candidates[berth, : pending.candidate_count[berth]]
            assert found["reduced_cost"].tolist() == pytest.approx([cost for cost, *_ in expected], abs=1e-6)
            assert sorted(found[["slot", "mode"]].tolist()) == sorted(stay[1:] for stay in expected)


@pytest.mark.parametrize("seed", range(3))
def test_a_full_list_keeps_the_cheapest_candidates_and_reports_the_next(seed):
    hours = random.Random(seed).sample(range(1, 61), 60)
    calls = [call(f"V{number}", 0, work, 1) for number, work in enumerate(hours)]
    problem = build_problem(Instance(**terminal(calls, berths=1)))
    pending = with_all_pending(problem, np.zeros((2, 1)), [0] * 60)
    assert candidates_at(problem, pending, 0, math.inf) == 150 * (MOST_CANDIDATES + 1)
    assert [hours[slot] for slot in pending.candidates["slot"][0]] == list(range(1, MOST_CANDIDATES + 1))


def test_on_a_rail_a_stay_has_a_candidate_for_each_run_of_working_cranes_that_can_hold_it():
    # The outages leave runs of two, one and three cranes, and the vessel needs two.
    outages = [{"crane": crane, "from": 1, "to": 2} for crane in (3, 5)]
    data = terminal([call("A", 0, 4, 2)], berths=1, cranes=8, crane_layout="rail", crane_outages=outages)
    problem = build_problem(Instance(**data))
    pending = with_all_pending(problem, np.zeros((2, 1)), [0])
    candidates_at(problem, pending, 0, math.inf)
    assert pending.candidates[0, : pending.candidate_count[0]][["low", "high"]].tolist() == [(0, 2), (5, 8)]


def fit_together(instance, stays):
    pairs = itertools.combinations(stays, 2)
    if any(one.berth == other.berth and one.start < other.free and other.start < one.free for one, other in pairs):
        return False
    steps = {step for stay in stays for step in range(stay.start, stay.end)}
    return all(sum(s.cranes for s in stays if s.start <= step < s.end) <= cranes_at(instance, step) for step in steps)


def optimum_of(instance, stays):
    """Branch and bound over each vessel's stays, cheapest first."""
    by_cost, best = [sorted(own, key=lambda stay: stay.cost) for own in stays], math.inf

    def extend(chosen, cost):
        nonlocal best
        if len(chosen) == len(stays):
            best = cost
            return
        rest = sum(own[0].cost for own in by_cost[len(chosen) + 1 :])
        for stay in by_cost[len(chosen)]:
            if cost + stay.cost + rest < best and fit_together(instance, [*chosen, stay]):
                extend([*chosen, stay], cost + stay.cost)

    extend([], 0.0)
    return best


def stays_named(stays, moves):
    return {
        vessel: next(stay for stay in stays[vessel] if (stay.mode, stay.start) == (mode, start))
        for vessel, mode, start in moves
    }


def rank_after(instance, prices, stays, chosen, step):
    """Reduced costs of the stays chosen, least reduced costs left to the other vessels, and the idle capacity."""
    least, floors = least_priced_costs(stays), least_priced_costs(stays, step)
    rank = sum((chosen[v].priced if v in chosen else floors[v]) - least[v] for v in range(len(stays)))
    for past in range(min(step, prices.shape[1])):
        held = {stay.berth for stay in chosen.values() if stay.start <= past < stay.free}
        working = sum(stay.cranes for stay in chosen.values() if stay.start <= past < stay.end)
        rank += sum(prices[berth, past] for berth in range(len(instance.berths)) if berth not in held)
        rank += prices[-1, past] * (cranes_at(instance, past) - working)
    return rank


@pytest.mark.parametrize("seed", range(12))
def test_a_floor_is_the_least_priced_cost_of_the_starts_still_ahead(seed):
    instance, problem, prices = priced_case(seed, 4)
    stays, checked = all_stays(instance, problem, prices), 0
    settings, pending, beam, _ = start_beam(*search_arguments(problem, prices, EXHAUSTIVE))
    for step in range(1, 12):
        sweep(problem, settings, pending, beam, step)
        floors = least_priced_costs(stays, step)
        for index, slot in enumerate(pending.slots):
            if int(pending.taken[0]) >> index & 1:
                assert slot["floor"] == pytest.approx(floors[slot["vessel"]])
                checked += 1
    assert checked > 20


@pytest.mark.parametrize("seed", range(12))
def test_after_each_step_every_state_is_feasible_and_has_the_rank_that_its_stays_imply(seed):
    instance, problem, prices = priced_case(seed, 4)
    stays = all_stays(instance, problem, prices)
    settings, pending, beam, bound = start_beam(*search_arguments(problem, prices, EXHAUSTIVE._replace(width=15)))
    assert bound == pytest.approx(relaxation_bound(instance, prices, stays))
    for step in range(1, 13):
        sweep(problem, settings, pending, beam, step)
        assert 0 < len(live_rows(beam)) <= 15
        for row in live_rows(beam):
            chosen = stays_named(stays, moves := moves_of(beam, row))
            assert len(chosen) == len(moves)
            assert fit_together(instance, list(chosen.values()))
            assert beam.states["rank"][row] == pytest.approx(rank_after(instance, prices, stays, chosen, step))


@pytest.mark.parametrize("seed", range(12))
def test_under_any_prices_a_wide_beam_proves_the_optimum_and_a_narrow_one_claims_no_more(seed):
    instance, problem, prices = priced_case(seed, 3)
    stays = all_stays(instance, problem, prices)
    optimum, found = optimum_of(instance, stays), beam_search(*search_arguments(problem, prices, EXHAUSTIVE))
    chosen = list(stays_named(stays, zip(range(3), found.mode, found.start, strict=True)).values())
    assert fit_together(instance, chosen)
    assert (sum(stay.cost for stay in chosen), found.bound) == pytest.approx((optimum, optimum))
    for width, margin in itertools.product((1, 2, 5), (50.0, 1e6)):
        narrow = BeamParameters(width, margin, proves=True)
        assert beam_search(*search_arguments(problem, prices, narrow)).bound <= optimum + 1e-6


def test_no_plan_is_found_under_a_ceiling_below_the_optimum():
    # Five crane-hours, and the longer call waits two hours for the shorter.
    problem = build_problem(Instance(**terminal([call("A", 0, 3, 1), call("B", 0, 2, 1)], berths=1)))
    optimum, prices = 5 * 150 + 2 * 150, np.zeros((2, 1))
    at, below = (
        beam_search(*search_arguments(problem, prices, EXHAUSTIVE._replace(ceiling=ceiling)))
        for ceiling in (optimum, optimum - 1)
    )
    assert at.start.tolist() == [2, 0]
    assert not below.is_complete
    assert below.bound == optimum - 1


@pytest.mark.parametrize(("merges_symmetric", "expected"), [(False, 3), (True, 2)])
def test_stays_at_interchangeable_berths_can_count_as_one_state(merges_symmetric, expected):
    # After one step the vessel is at B1, at B2, or still waiting.
    problem = build_problem(Instance(**terminal([call("A", 0, 3, 1), MUCH_LATER])))
    parameters = BeamParameters(10, 1e6, merges_symmetric=merges_symmetric)
    settings, pending, beam, _ = start_beam(*search_arguments(problem, np.zeros((3, 1)), parameters))
    sweep(problem, settings, pending, beam, 1)
    assert len(live_rows(beam)) == expected


def test_the_waiting_penalty_counts_from_the_mean_start_and_only_while_the_vessel_waits():
    problem = build_problem(Instance(**terminal([call("A", 0, 9, 1), MUCH_LATER], berths=1)))
    parameters = BeamParameters(10, 1e6, waiting_penalty=7.0, mean_start=np.array([1.0]))
    settings, pending, beam, _ = start_beam(*search_arguments(problem, np.zeros((2, 9)), parameters))
    sweep(problem, settings, pending, beam, 3)
    # The vessel has started at step 0, 1 or 2, or has waited three steps, two of them with the penalty.
    assert sorted(beam.states["rank"][live_rows(beam)]) == [0, 150, 300, 450 + 2 * 7]
