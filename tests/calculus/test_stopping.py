from concurrent.futures import ThreadPoolExecutor

import pytest

from cvrepl.calculus.stopping import Limit, Stopped, block_memo, check_limits, move_on
from cvrepl.calculus.work import INTERVAL, pulse, spend
from cvrepl.syntax.print.printer import show_game
from tests.session.models import PROVABLE, started


def units_until_stopped(budget):
    done = 0
    with move_on(work=budget) as limit:
        while True:
            spend(1)
            pulse(0)
            done += 1
    assert str(budget) in limit.reached
    return done


@pytest.mark.parametrize("budget", [0, 7, INTERVAL, 3 * INTERVAL + 5])
def test_a_budget_is_exact(budget):
    assert units_until_stopped(budget) == budget


def test_each_thread_has_its_own_budget():
    budgets = [30_000 + n for n in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(units_until_stopped, budgets)) == budgets


def test_inner_work_counts_for_the_outer_limit_which_passes_through():
    done = []
    with move_on(work=250) as outer:
        while True:
            done.append(units_until_stopped(100))
    assert done == [100, 100]
    assert outer.spent == 251


def test_a_limit_stops_once_so_that_its_block_can_clean_up():
    with Limit(seconds=0) as limit:
        with pytest.raises(Stopped, match="time limit"):
            check_limits()
        spend(2 * INTERVAL)
    assert limit.spent == 2 * INTERVAL


def test_a_size_limit_acts_at_once_and_only_in_its_block():
    with pytest.raises(Stopped, match="size of 10"), Limit(size=10), Limit():
        pulse(10)
        pulse(11)
    pulse(11)


def test_the_memo_ends_with_its_block():
    with Limit():
        block_memo()["outer"] = 1
        with move_on(work=0):
            block_memo()["half filled"] = 1
            spend(1)
        assert block_memo() == {"outer": 1}
    assert not block_memo()


def test_the_work_of_a_command_does_not_depend_on_what_ran_before():
    session, counts = started(PROVABLE), []
    for _ in range(3):
        with Limit() as limit:
            session.run("auto")
        counts.append(limit.spent)
        session.go_to(session.root)
    assert counts == [counts[0]] * 3
    assert counts[0] > 0


def test_a_command_abandoned_at_any_point_leaves_no_trace():
    whole = started(PROVABLE)
    with Limit() as limit:
        whole.run("auto")
    session = started(PROVABLE)
    for budget in range(0, limit.spent, limit.spent // 25):
        with move_on(work=budget) as attempt:
            session.run("auto")
        assert attempt.reached
        assert session.entry is session.root
    session.run("auto")
    assert session.proof.finished
    assert show_game(session.game) == show_game(whole.game)
