"""Following and stopping a solve from Python."""

import json
import signal
from concurrent.futures import ThreadPoolExecutor

from processes import eventually
from support import WEEK_60, solve_here

import bapga
from bapga import CancelToken, StopReason

ENDLESS = {"algorithm": "paper", "generations": 10**9}


class Follower(bapga.Listener):
    def __init__(self, after_epoch=lambda: None):
        self.epochs, self.incumbents, self.after_epoch = 0, [], after_epoch

    def improved(self, best):
        self.incumbents.append(best)

    def epoch_ended(self, epoch):
        self.epochs += 1
        self.after_epoch()


def test_two_solves_in_one_process_stop_independently():
    tokens, followers = [CancelToken(), CancelToken()], [Follower(), Follower()]
    with ThreadPoolExecutor(2) as threads:
        first, second = (
            threads.submit(solve_here, WEEK_60, cancel=token, listeners=[follower], **ENDLESS)
            for token, follower in zip(tokens, followers, strict=True)
        )
        try:
            eventually(lambda: all(follower.epochs for follower in followers))
            tokens[0].cancel()
            assert first.result().stopped_by is StopReason.INTERRUPTED
            so_far = followers[1].epochs
            eventually(lambda: followers[1].epochs > so_far + 2 or second.done())
            assert not second.done()
        finally:
            for token in tokens:
                token.cancel()
    assert bapga.check(bapga.read(WEEK_60), second.result().plan) == []


def test_ctrl_c_sets_the_token_of_the_solve_that_it_stops_and_no_later_one():
    token = CancelToken()
    follower = Follower(lambda: token.is_cancelled or signal.raise_signal(signal.SIGINT))
    assert solve_here(WEEK_60, cancel=token, listeners=[follower], **ENDLESS).stopped_by == "interrupted"
    assert token.is_cancelled
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert solve_here(WEEK_60, algorithm="paper", generations=3).stopped_by is StopReason.GENERATIONS


def test_a_listener_gets_each_better_plan():
    instance, follower = bapga.generate(120, seed=3), Follower()
    result = solve_here(instance, generations=4, listeners=[follower])
    costs = [best.cost for best in follower.incumbents]
    assert costs == sorted(set(costs), reverse=True)
    assert (costs[0], costs[-1]) == (result.greedy_cost, result.cost)
    assert costs[-1] < costs[0]
    for best in follower.incumbents:
        assert (plan := best.plan()).cost.total == best.cost
        assert bapga.check(instance, plan) == []


def test_a_stop_reason_is_its_text():
    reason = StopReason.TIME_LIMIT
    assert (reason, f"{reason}", json.dumps(reason)) == ("time limit", "time limit", '"time limit"')
