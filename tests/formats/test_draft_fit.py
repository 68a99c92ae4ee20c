"""A drafted terminal keeps ships as long as the list does, and has room for those that lay side by side."""

import random
from pathlib import Path

import pytest
from lists import listed
from support import CASES, solve_here

import bapga


def worked_week(rng):
    """Return the rows of a terminal that has its own speed, and its own number of cranes for each size."""
    speed, rows = rng.uniform(12, 38), []
    for berth in range(rng.randint(2, 4)):
        time = rng.uniform(0, 9)
        while time < 168:
            length = rng.choice([140, 170, 220, 280, 330, 399])
            moves = round(length**2 / 50 * rng.uniform(0.3, 1.3))
            stay = 2 + moves / (speed * max(1, round(length / 90 + rng.uniform(-1, 1))))
            rows.append(
                {"ETB": round(time, 1), "ETD": round(time + stay, 1), "Berth": berth + 1, "LOA": length, "Moves": moves}
            )
            time += stay + rng.uniform(1, 12)
    return rows


@pytest.mark.parametrize("algorithm", ["fcfs", "memetic"])
@pytest.mark.parametrize("seed", range(16))
def test_planned_stays_total_within_15_percent_of_the_listed_ones(seed, algorithm):
    rows = worked_week(random.Random(seed))
    headers = ["ETB", "ETD", *(name for bit, name in enumerate(["Berth", "LOA", "Moves"]) if seed >> bit & 1)]
    lines = (",".join([f"V{n}", *(str(row[name]) for name in headers)]) for n, row in enumerate(rows))
    Path("calls.csv").write_text("\n".join([",".join(["Vessel", *headers]), *lines]))
    plan = solve_here(bapga.draft_terminal("calls.csv"), algorithm=algorithm, generations=1).plan
    planned = sum(stay.end - stay.start for stay in plan.assignments)
    assert planned == pytest.approx(sum(row["ETD"] - row["ETB"] for row in rows), rel=0.15)


def test_without_lengths_a_feeder_gets_fewer_cranes_than_a_big_ship():
    plan = solve_here(bapga.draft_terminal(CASES / "lists/no-lengths.csv"), generations=1).plan
    hours = [(stay.end - stay.start).total_seconds() / 3600 for stay in plan.assignments]
    assert hours == pytest.approx([30, 14], rel=0.1)


@pytest.mark.parametrize("name", ["shared-quay.csv", "eleven-cranes.csv"])
def test_ships_that_lay_side_by_side_do_so_under_greedy(name):
    instance = bapga.draft_terminal(CASES / "lists" / name)
    plan = solve_here(instance, algorithm="fcfs").plan
    assert [stay.start for stay in plan.assignments] == [call.arrival for call in instance.vessels]


@pytest.mark.parametrize("seed", range(20))
def test_no_ship_of_a_list_without_moves_waits_under_greedy(seed):
    rng, rows = random.Random(seed), ["Vessel,Berth,ETB,ETD,LOA"]
    for number in range(rng.randint(3, 25)):
        start = rng.randrange(0, 150, 2)
        rows.append(f"V{number},Q,{start},{start + rng.randrange(6, 30, 2)},{rng.randrange(100, 400, 10)}")
    Path("calls.csv").write_text("\n".join(rows))
    assert solve_here(bapga.draft_terminal("calls.csv"), algorithm="fcfs").plan.cost.waiting == 0


@pytest.mark.parametrize(("speed", "advice"), [(25, "lower"), (3, "raise"), (7, None)])
def test_a_terminal_file_that_is_far_off_is_pointed_out(speed, advice, caplog):
    listed("Vessel,ETA,ETD,Moves | A,0,14,600", f"moves_per_crane_hour = {speed}")
    assert (f"{advice} moves_per_crane_hour" in caplog.text) if advice else "the list has 14" not in caplog.text


@pytest.mark.parametrize("moves", ["", "1000"])
def test_a_wait_at_anchor_is_not_taken_for_work(moves, caplog):
    Path("calls.csv").write_text(
        f"Vessel,Berth,ETA,ETB,ETD,Moves\nA,1,0,100,120,{moves}\nB,1,5,120,140,{moves}\nC,1,,150,170,{moves}"
    )
    instance = bapga.draft_terminal("calls.csv")
    plan = solve_here(bapga.read("calls.csv", terminal="terminal.toml"), algorithm="fcfs").plan
    assert [(stay.start, stay.end) for stay in plan.assignments] == [(0, 20), (20, 40), (150, 170)]
    assert not instance.berths[0].continuous
    assert "but the list has" not in caplog.text
