"""A robot that has only odometry keeps off the walls by its drift, where there is room."""

import pytest

from embodied_swarm.behavior_api.control import View
from embodied_swarm.motion.navigator import Navigator
from support import blackouts, gatherings
from support.linked_scenes import box
from support.scenes import load, trips


def nearest_to_walls(obstacles, uncertainty, **keys):
    """The least gap of a robot that follows its navigator exactly, from (0, 0) to (10, 0)."""
    sensing = {"localization": "odometry"}
    world = {"obstacles": obstacles}
    scene = load(trips([(0, 0)], [(10, 0)], world=world, sensing=sensing, **keys)).scene
    robot, here, gaps = scene.robots["r0"], 0j, []
    navigator = Navigator(robot, scene)
    for tick in range(3000):
        view = View(tick / 50, here, 0.0, 0j, 0.0, {}, uncertainty=uncertainty)
        here += navigator.toward(view, 10 + 0j).velocity / 50
        gaps.append(scene.world.clearance_at(here) - robot.radius)
    assert abs(here - 10) < 0.05
    return min(gaps)


PILLAR = [{"circle": [5, 0], "radius": 0.3}]


@pytest.mark.parametrize(("uncertainty", "gap"), [(0.0, 0.14), (0.25, 0.54), (5.0, 0.94)])
def test_the_gap_to_a_pillar_grows_with_the_drift_up_to_a_limit(uncertainty, gap):
    assert nearest_to_walls(PILLAR, uncertainty) == pytest.approx(gap, abs=0.03)


def test_a_robot_with_a_laser_keeps_the_usual_gap():
    gap = nearest_to_walls(PILLAR, 0.25, defaults={"laser": {}})
    assert gap == pytest.approx(0.14, abs=0.03)


def test_a_narrow_door_stays_open_however_great_the_drift():
    wall = [box(5, 0.45, 5.2, 30), box(5, -30, 5.2, -0.45)]
    assert nearest_to_walls(wall, 5.0) == pytest.approx(0.45 - 0.27, abs=0.01)


@pytest.mark.slow
def test_robots_that_search_for_long_among_pillars_touch_none():
    mission = blackouts.blacked_out(gatherings.dark_rendezvous(116, pillars=True))
    blackouts.in_the_dark(mission, 116).assert_finished_alone()
