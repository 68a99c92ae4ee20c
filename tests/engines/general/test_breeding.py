import itertools
import random

import numpy as np
import pytest
from quays import quay, random_quay, ship

import bapga
from bapga.engines.base.jit import kernel
from bapga.engines.general.bound.dual import solve_dual
from bapga.engines.general.bound.sums import sums_of
from bapga.engines.general.costing import priced
from bapga.engines.general.formulation import GeneralFormulation
from bapga.engines.general.layout import STAY, new_layout
from bapga.engines.general.search.annealing import Period, SearchContext, period_of
from bapga.engines.general.search.breeding.offspring import offspring
from bapga.engines.general.search.breeding.positions import NO_CONFLICT, find_positions
from bapga.engines.general.search.operators import rebuilt
from bapga.model.replan import Replan
from bapga.runtime.deadline import NO_DEADLINE


@kernel
def positions_found(layout, stays, most_nodes):
    return find_positions(layout, stays, most_nodes)


def prepared(instance):
    formulation = GeneralFormulation(instance, Replan())
    problem, greedy = formulation.engine.problem, formulation.engine.greedy()
    dual = solve_dual(problem, greedy)
    context = SearchContext(problem._replace(prices=sums_of(dual.prices)), dual, np.random.default_rng(0), NO_DEADLINE)
    return formulation, context, greedy


def clash(one, position, other, its_position):
    at_once = one["start"] < other["release"] and other["start"] < one["release"]
    return at_once and position < its_position + other["width"] and its_position < position + one["width"]


def has_positions(stays, positions=()):
    if len(positions) == len(stays):
        return True
    stay = stays[len(positions)]
    return any(
        has_positions(stays, (*positions, position))
        for position in range(stay["low"], stay["high"] + 1)
        if not any(clash(stay, position, *other) for other in zip(stays, positions, strict=False))
    )


def crowded_stays(rng, cells=8):
    """Stays that never need more than the berth's cells. Some may use only a part of it."""
    stays, load = [], np.zeros(20)
    for _ in range(40):
        start, width = rng.randrange(9), rng.randint(1, 4)
        release = start + rng.randint(1, 5)
        if load[start:release].max() + width <= cells and len(stays) < 11:
            load[start:release] += width
            ends = sorted(rng.choices(range(cells - width + 1), k=2)) if rng.random() < 0.2 else (0, cells - width)
            stays.append({"start": start, "release": release, "width": width, "low": ends[0], "high": ends[1]})
    return sorted(stays, key=lambda stay: stay["start"])


def test_positions_are_found_exactly_if_there_are_any():
    layout, outcomes = new_layout(prepared(quay([ship("A", 0, 1, 100)]))[1].problem, 0, 12345), []
    for seed in range(200):
        stays = crowded_stays(random.Random(seed))
        records = np.zeros(len(stays), STAY)
        for name in stays[0]:
            records[name] = [stay[name] for stay in stays]
        outcomes.append(positions_found(layout, records, 1_000_000)[1] == NO_CONFLICT)
        assert outcomes[-1] == has_positions(stays), seed
        if outcomes[-1]:
            assert ((records["low"] <= records["position"]) & (records["position"] <= records["high"])).all()
            for one, other in itertools.combinations(records, 2):
                assert not clash(one, one["position"], other, other["position"])
    assert 20 < sum(outcomes) < 180


def test_children_keep_every_rule_and_their_period():
    bred = 0
    for seed in range(16):
        instance = random_quay(seed, 24, strictness=0)
        formulation, context, greedy = prepared(instance)
        parents = [greedy, *(rebuilt(context, greedy, Period(), 0.05) for _ in range(3))]
        period = period_of(greedy, 4, 14) if seed % 2 else Period()
        for child in offspring(context, parents, period, 0.3, crosses=True):
            bred += 1
            assert bapga.check(instance, formulation.plan(child, None)) == []
            is_outside = (greedy.start < period.begin) | (greedy.start >= period.end)
            assert (np.array(child[:3]) == greedy[:3])[:, is_outside].all()
    assert bred > 16


def test_crossover_takes_the_better_day_of_each_parent():
    """Each day, the short calls should go before the long one. Each parent gets that right on half of the days."""
    calls = [ship(f"{day}.{n}", 100 * day, 1 + 2 * n, 400) for day in range(8) for n in range(6)]
    _, context, greedy = prepared(quay(calls, costs={"crane": 0}))
    day, hours = np.arange(48) // 6 * 100, np.tile(1 + 2 * np.arange(6), 8)
    good, bad = day + np.tile(np.arange(6) ** 2, 8), day + 36 - np.tile(np.arange(6) ** 2, 8) - hours

    def plan(starts):
        return priced(context.problem, greedy._replace(start=starts.astype(np.int32)))

    parents = [plan(np.where(day < 400, one, other)) for one, other in ((good, bad), (bad, good))]
    crossed, mutated = (offspring(context, parents, Period(), 0.01, crosses=crosses)[0] for crosses in (True, False))
    assert crossed.cost == pytest.approx(plan(good).cost)
    assert crossed.cost < mutated.cost
