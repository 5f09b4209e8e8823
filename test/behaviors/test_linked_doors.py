"""`flock` and `relay` through a wall with two doors: plugged, unplugged, and at other scales."""

import numpy as np
import pytest

from support.doors import FAR, NEAR, through_a_door, with_a_crate, with_a_dead_robot
from support.linked_scenes import connected
from support.runs import trace

TEAMS = {"flock": {"count": 2}, "relay": {"count": 4, "link_range": 12}}
"""The relay's links are long enough for three relays to reach round by the far door."""


def passes(mission, seed=0):
    """A run that has ended well, and the y at which its robots went through the wall."""
    run = trace(mission, seed, limit=200)
    run.assert_clean()
    beyond = run.position.real > 0
    ticks, robots = np.nonzero(beyond[1:] & ~beyond[:-1])
    assert len(ticks)
    return run, run.position[ticks, robots].imag


@pytest.mark.parametrize("plug", [with_a_dead_robot, with_a_crate])
@pytest.mark.parametrize("kind", TEAMS)
def test_a_team_stays_linked_on_its_way_round_a_plugged_door(kind, plug):
    run, crossings = passes(plug(through_a_door(kind, **TEAMS[kind])))
    assert crossings == pytest.approx(FAR, abs=0.6)
    assert connected(run).all()


@pytest.mark.parametrize(("kind", "count"), [("flock", 2), ("relay", 3)])
def test_a_team_waits_until_the_only_door_is_cleared(kind, count):
    run, _ = passes(with_a_crate(through_a_door(kind, doors=(NEAR,), count=count), removed_at=30))
    assert connected(run)[run.time < 30].all()
    assert connected(run, world=run.mission.scene.world).all()


def test_a_chain_too_short_for_the_far_door_waits_at_the_near_one():
    _, crossings = passes(with_a_crate(through_a_door("relay", count=3), removed_at=15))
    assert crossings == pytest.approx(NEAR, abs=0.6)


@pytest.mark.parametrize(
    ("kind", "doors"), [("flock", (NEAR,)), ("relay", (NEAR,)), ("relay", (NEAR, FAR))]
)
def test_a_team_that_has_no_way_left_fails_linked_and_says_where_it_is_blocked(kind, doors):
    run = trace(with_a_dead_robot(through_a_door(kind, doors=doors, count=3)), limit=200)
    assert run.state.phase == "failed"
    assert "its route is blocked at (-0." in run.state.reason
    assert "by the lost robot plug" in run.state.reason
    assert ("by another route a chain of 2 ends" in run.state.reason) == (FAR in doors)
    assert run.referee.first_contacts == []
    assert connected(run).all()


@pytest.mark.parametrize("scale", [0.14, 3])
@pytest.mark.parametrize("kind", TEAMS)
def test_a_team_of_any_size_stays_linked_through_a_door(kind, scale):
    run, _ = passes(through_a_door(kind, scale, count=4))
    assert connected(run).all()


@pytest.mark.parametrize("seed", [0, 2])
def test_robots_that_the_papers_laws_wedge_in_a_door_then_take_turns(seed):
    passes(through_a_door("flock", count=4, method="switched"), seed)
