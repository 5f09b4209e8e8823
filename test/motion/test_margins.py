import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.motion.margins import Margins, arrival_speed
from support.drawn import between, team, teams
from support.scenes import load, trips

GAPS = ["margin", "wall_gap", "least_gap", "route_gap", "passing_gap", "standing_gap", "lane_gap"]
TOLERANCES = ["stopping_tolerance", "starting_tolerance", "waypoint_tolerance"]
SCALED = [*GAPS, *TOLERANCES, "resolution", "body", "stopped_speed", "speed_uncertainty"]


def margins_for(margin=0.04, **defaults):
    mission = trips([(0, 0)], [(0, 0)], defaults=defaults, safety={"margin": margin})
    return Margins.of(load(mission).scene)


def values(margins, names):
    return np.array([getattr(margins, name) for name in names])


safety_margins, radii = between(0.002, 0.5), between(0.02, 1.5)


def test_pioneers_have_the_documented_gaps():
    margins = margins_for()
    assert values(margins, GAPS) == pytest.approx([0.04, 0.075, 0.1, 0.14, 0.2, 0.4, 0.55])
    assert values(margins, TOLERANCES) == pytest.approx([0.03, 0.15, 0.3])
    assert (margins.body, margins.patience) == pytest.approx((0.54, 1))


@given(safety_margins, radii, between(0.02, 3))
def test_gaps_and_tolerances_keep_their_order_for_any_team(margin, radius, speed):
    margins = margins_for(margin, radius=radius, max_speed=speed)
    assert margins.margin == margin
    assert (np.diff(values(margins, GAPS)) > 0).all()
    assert (np.diff(values(margins, TOLERANCES), prepend=0) > 0).all()
    assert margins.body >= 2 * radius
    assert margins.patience >= 1
    assert margins.is_stopped(0j)
    assert not margins.is_stopped(1j * margins.speed_uncertainty)


@given(between(0.1, 5))
def test_a_scaled_team_has_scaled_lengths_and_the_same_times(scale):
    scaled = margins_for(0.04 * scale, radius=0.27 * scale, max_speed=1.2 * scale)
    assert values(scaled, SCALED) == pytest.approx(scale * values(margins_for(), SCALED))
    assert scaled.patience == pytest.approx(1)


@given(safety_margins, between(0, 0.3), radii)
def test_a_wider_margin_widens_every_gap_by_at_least_as_much(margin, more, radius):
    narrow, wide = (values(margins_for(m, radius=radius), GAPS) for m in (margin, margin + more))
    assert (wide - narrow >= more - 1e-8).all()


@given(st.lists(between(0.02, 3), min_size=2, max_size=2).map(sorted))
def test_a_slower_team_gets_no_less_time(speeds):
    slow, fast = (margins_for(max_speed=speed).patience for speed in speeds)
    assert slow >= fast


@given(teams, between(0.001, 5))
def test_a_robot_at_its_arrival_speed_stops_in_time_without_dawdling(mission, distance):
    scene, robot = mission.scene, mission.scene.robots["r0"]
    speed = arrival_speed(robot, scene, distance)
    braking = np.linspace(speed, 0, 100).mean() * speed / robot.max_accel
    assert distance / 2 < speed * scene.latency(robot) + braking < distance


def test_a_robot_with_no_distance_left_has_no_arrival_speed():
    scene = team().scene
    assert [arrival_speed(scene.robots["r0"], scene, each) for each in (0.0, -1.0)] == [0, 0]
