"""A search that is spread over ticks."""

from concurrent.futures import Future

import pytest

from embodied_swarm.algorithms.anytime import Effort
from embodied_swarm.behavior_api.direction import plan_at_once
from embodied_swarm.motion.background import _SLICE, SlicedPlan


def counting(steps, done):
    """Four steps fill a slice. Only the first has a draft."""
    for step in range(steps):
        done.append(step)
        yield Effort(_SLICE / 4, None if step else "draft")
    return "result"


def test_a_tick_does_one_slice_and_the_draft_lasts_until_the_result():
    plan, done = SlicedPlan(plan_at_once), []
    plan.start(counting(13, done))
    ticks = [(plan.advance(), len(done), plan.draft) for _ in range(6)]
    # After the first draft come an eighth, a quarter and a half of a slice.
    assert ticks[:5] == [(None, steps, "draft") for steps in (4, 5, 6, 8, 12)]
    assert ticks[5] == ("result", 13, None)
    assert not plan.is_pending


@pytest.mark.parametrize(("steps", "in_one_slice"), [(3, False), (10, True)])
def test_a_short_or_undivided_search_ends_in_its_first_tick(steps, in_one_slice):
    plan = SlicedPlan(plan_at_once)
    plan.start(counting(steps, []), in_one_slice=in_one_slice)
    assert plan.advance() == "result"


def test_a_late_slice_is_waited_for_and_one_of_a_dropped_search_is_ignored():
    queued = []

    def planner(work):
        queued.append((Future(), work))
        return queued[-1][0]

    plan = SlicedPlan(planner)
    plan.start(counting(1, []))
    assert [plan.advance(), plan.advance(), len(queued)] == [None, None, 1]
    plan.start(counting(2, []))
    queued[0][0].set_result(queued[0][1]())
    assert plan.advance() is None
    queued[1][0].set_result(queued[1][1]())
    assert plan.advance() == "result"


def test_a_search_that_raises_is_over():
    def failing():
        yield Effort(1)
        raise ValueError("no plan")

    plan = SlicedPlan(plan_at_once)
    plan.start(failing())
    with pytest.raises(ValueError, match="no plan"):
        plan.advance()
    assert not plan.is_pending
