"""The pools of this machine. test_ray.py has those on Ray."""

import contextlib
from pathlib import Path

import pytest
from processes import eventually

from bapga.runtime.cancellation import CancelToken
from bapga.runtime.pool import RETRIES, Reply, Work
from bapga.runtime.process_pool import ProcessPool
from bapga.runtime.thread_pool import ThreadPool


def replies_of(pool, tasks, shared=None):
    replies = []
    with contextlib.closing(pool):
        pool.broadcast(shared)
        for key, task in enumerate(tasks):
            pool.submit(key, task)
        eventually(lambda: replies.extend(pool.collect()) or len(replies) == len(tasks))
    return sorted(replies)


@pytest.mark.parametrize("new_pool", [ProcessPool, lambda work: ThreadPool(work, 2, CancelToken())])
def test_each_task_gets_its_reply_and_sees_what_was_broadcast(new_pool):
    replies = replies_of(new_pool(Work("pool_work:add_shared")), range(7), shared=100)
    assert replies == [Reply(key, 100 + key) for key in range(7)]


def test_a_task_outlasts_its_dead_worker_unless_it_kills_every_one():
    pool = ProcessPool(Work("pool_work:die_so_often"))
    tasks = [(Path(name).absolute(), deaths) for name, deaths in (("once", 1), ("always", 99), ("never", 0))]
    assert replies_of(pool, tasks) == [Reply(0, 1), Reply(1, failure="its process ended unexpectedly"), Reply(2, 0)]
    assert pool.lost == 1 + (1 + RETRIES)


def test_an_exception_without_a_message_is_still_a_failure():
    assert replies_of(ProcessPool(Work("pool_work:run_out_of_memory")), [None]) == [Reply(0, failure="MemoryError")]


def test_a_worker_can_import_scipy_and_pandas():
    replies = replies_of(ProcessPool(Work("pool_work:import_after_kernels")), ["scipy", "pandas"])
    assert replies == [Reply(0, "scipy"), Reply(1, "pandas")]
