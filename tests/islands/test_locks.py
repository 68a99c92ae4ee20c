from bapga.engines.regional import Period
from bapga.islands.regions.locks import PeriodLocks

EARLY, ACROSS, LATE = Period(0, 10, 1), Period(5, 15, 1), Period(10, 20, 1)


def test_a_period_that_overlaps_a_lock_waits_for_it():
    locks = PeriodLocks()
    key = locks.lock(EARLY, lambda: False)
    assert (locks.first_free([ACROSS]), locks.first_free([ACROSS, LATE])) == (None, LATE)
    assert locks.release(key)
    assert locks.first_free([ACROSS]) == ACROSS


def test_an_overdue_lock_is_broken_only_when_nothing_else_is_free():
    locks = PeriodLocks()
    key = locks.lock(EARLY, lambda: True)
    assert locks.first_free([ACROSS, LATE]) == LATE
    assert locks
    assert locks.first_free([ACROSS]) == ACROSS
    assert not locks.release(key)
