"""The team's obstacle layer, through whole runs of `goto`."""

import re

import numpy as np
import pytest

from embodied_swarm import MissionError
from embodied_swarm.protocol.messages import MOST_FINDINGS
from support.doors import FAR, NEAR, box, through_a_door, with_a_crate, with_a_dead_robot
from support.runs import trace
from support.scenes import load, trips


def crossings(run, name):
    """The y at which a robot passes the wall, each time."""
    path = run.path(name)
    return path.imag[np.flatnonzero(np.diff(np.sign(path.real)))]


@pytest.mark.parametrize("plug", [with_a_dead_robot, with_a_crate])
def test_robots_take_the_far_door_when_the_near_one_is_plugged(plug):
    run = trace(plug(through_a_door("goto")))
    run.assert_clean()
    for name in ("r0", "r1"):
        assert crossings(run, name) == pytest.approx([FAR], abs=0.4)


def test_a_robot_without_a_laser_does_not_drive_up_to_a_crate_that_another_has_found():
    mission = with_a_crate(through_a_door("goto"))
    mission["robots"][0]["laser"] = mission["defaults"].pop("laser")
    run = trace(mission)
    run.assert_clean()
    assert np.abs(run.path("r1")).min() > 2.5


def test_robots_go_on_soon_after_a_crate_in_the_only_door_is_taken_away():
    run = trace(with_a_crate(through_a_door("goto", doors=(NEAR,)), removed_at=30))
    run.assert_clean()
    assert 30 < run.time[-1] < 55
    assert run.state.layer == ()


def test_a_route_that_was_blocked_is_tried_again_before_the_step_gives_up():
    mission = with_a_crate(through_a_door("goto", count=1), removed_at=20)
    mission["world"]["obstacles"].append(box(-8, 5, -2, 5.2))  # It hides the near door.
    run = trace(with_a_crate(mission, FAR, name="far"))
    run.assert_clean()
    assert crossings(run, "r0") == pytest.approx([NEAR], abs=0.4)


def test_a_step_with_no_route_left_fails_and_says_where_it_is_blocked():
    run = trace(with_a_crate(through_a_door("goto", doors=(NEAR,))), limit=120)
    x, y = map(float, re.search(r"blocked at \((.+?), (.+?)\)", run.state.reason).groups())
    assert run.state.phase == "failed"
    assert abs(x + 0.3) < 0.15
    assert abs(y) < 0.5
    assert run.referee.contacts == 0


def test_a_long_unmapped_wall_reaches_every_robot_in_bounded_messages():
    wall = box(2, -7, 2.2, 7, mapped=False)
    laser = {"laser": {"beams": 720}}
    mission = trips([(0, 0), (-1, 1)], [(4, 0), (4, 2)], world={"obstacles": [wall]})
    mission["robots"][0] |= laser
    cells, tiles = [], []

    def count(simulation):
        for status in simulation.coordinator._roster.latest.values():
            cells.append(len(status.findings.occupied) if status.findings else 0)
        for order, _ in simulation.coordinator._sent.values():
            tiles.append(len(order.layer.tiles) if order.layer else 0)

    trace(mission, each_tick=count).assert_clean()
    assert max(cells) == MOST_FINDINGS
    assert 0 < max(tiles) <= 8


@pytest.mark.parametrize("scale", [0.14, 3])
def test_goto_passes_a_door_at_another_scale(scale):
    run = trace(through_a_door("goto", scale))
    run.assert_clean()
    assert run.referee.closest_approach > 0.02 * scale


def test_a_wider_margin_is_kept():
    mission = trips([(0, 0), (6, 0, 3)], [(6, 0), (0, 0)], safety={"margin": 0.5})
    mission["world"] = {"obstacles": [{"circle": [3, 1.5], "radius": 0.3}]}
    run = trace(mission)
    run.assert_clean()
    assert run.referee.closest_approach > 0.5


@pytest.mark.parametrize(
    ("remove", "cause"),
    [("crte", "did you mean 'crate'"), (0, "mapped: false"), (9, "no obstacle")],
)
def test_only_an_unmapped_obstacle_can_be_removed(remove, cause):
    mission = with_a_crate(through_a_door("goto")) | {"events": [{"at": 1, "remove": remove}]}
    with pytest.raises(MissionError, match=cause):
        load(mission)
