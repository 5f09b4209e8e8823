import cmath
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from embodied_swarm.behavior_api.control import Track
from embodied_swarm.motion.margins import Margins
from embodied_swarm.robot.avoidance import Avoidance
from support.drawn import angles, between, scales, team, vectors


class Robot:
    """A Pioneer's avoidance. Lengths and speeds go in and come out at a Pioneer's own size,
    whatever the `scale`. Each of `robots` is an offset, or an offset and a velocity."""

    def __init__(self, scale=1.0):
        self._scale, self._scene = scale, team(scale=scale).scene
        self.avoidance = Avoidance(self._scene.robots["r0"], self._scene)

    def bend(self, velocity, robots=(), walls=(), reach=1e6, squeeze=False):
        inputs = self._inputs(velocity, reach, robots, walls, 0.0)
        return self.avoidance.bend(*inputs, squeeze) / self._scale

    def veer(self, velocity, robots=(), walls=(), reach=1e6, rested=0.0):
        return (
            self.avoidance.veer(*self._inputs(velocity, reach, robots, walls, rested)) / self._scale
        )

    def _inputs(self, velocity, reach, robots, walls, rested):
        scale, spec, tracks = self._scale, self._scene.robots["r1"], []
        for each in robots:
            offset, moving = (scale * v for v in (each if isinstance(each, tuple) else (each, 0j)))
            tracks.append(
                Track(spec, offset, 0.0, moving, distance=abs(offset), offset=offset, rested=rested)
            )
        tracks.sort(key=lambda track: track.distance)
        return scale * velocity, scale * reach, tracks, [scale * wall for wall in walls]


RADIUS, MARGINS = 0.27, Margins.of(team().scene)
velocities = vectors(0.1, 1.2)
standing = st.lists(vectors(0.8, 4), max_size=5)
crowds = st.lists(st.tuples(vectors(0.6, 4), st.just(0j) | vectors(0, 1.2)), max_size=5)
wall_points = st.lists(vectors(0.36, 2), max_size=3)


def nearest_pass(direction, length, point):
    """How near `point` comes to a straight drive from the origin."""
    return np.abs(np.linspace(0, length, 400) * direction / abs(direction) - point).min()


@given(velocities, st.lists(st.tuples(between(0.6, 4), between(1.6, math.tau - 1.6)), max_size=5))
def test_what_stands_behind_it_changes_nothing(velocity, behind):
    things = [cmath.rect(distance, cmath.phase(velocity) + angle) for distance, angle in behind]
    robot = Robot()
    assert robot.bend(velocity, things, things) == velocity
    assert robot.avoidance.blocker == ""


@settings(max_examples=200)
@given(velocities, crowds, wall_points, st.booleans())
def test_it_never_speeds_up_and_names_what_it_turns_from(velocity, robots, walls, squeeze):
    robot = Robot()
    bent = robot.bend(velocity, robots, walls, squeeze=squeeze)
    assert abs(bent) <= abs(velocity) + 1e-12
    assert robot.avoidance.blocker in (("",) if bent == velocity else ("r1", "a wall"))


@settings(max_examples=300)
@given(velocities, standing, wall_points, st.booleans())
def test_the_next_stretch_in_the_new_direction_is_clear(velocity, robots, walls, squeeze):
    bent = Robot().bend(velocity, robots, walls, squeeze=squeeze)
    assume(bent)
    for each in robots:
        assert nearest_pass(bent, RADIUS, each) >= 2 * RADIUS + MARGINS.margin
    for each in walls:
        assert nearest_pass(bent, RADIUS, each) >= RADIUS + MARGINS.margin


@given(between(0.5, 1.2), between(1.1, 2), between(-0.3, 0.3))
def test_it_takes_the_nearer_tangent_to_a_standing_robot(speed, distance, bearing):
    assume(abs(bearing) > 0.02)
    turn = cmath.phase(Robot().bend(complex(speed), [cmath.rect(distance, bearing)]))
    half = math.asin((2 * RADIUS + MARGINS.passing_gap) / distance)
    assert turn == pytest.approx(bearing - math.copysign(half, bearing), abs=0.02)


@given(velocities, between(1.5, 3))
def test_a_robot_beyond_its_goal_is_not_in_its_way(velocity, distance):
    ahead = distance * velocity / abs(velocity)
    assert Robot().bend(velocity, [ahead], reach=distance - 0.8) == velocity


@settings(max_examples=100)
@given(velocities, crowds, wall_points, angles, scales)
def test_turning_and_scaling_the_scene_turns_and_scales_the_answer(
    velocity, robots, walls, angle, scale
):
    # Drawn values often meet a threshold exactly, where rounding would decide.
    velocity, turn = velocity * cmath.rect(1.00037, 0.00041), cmath.rect(1, angle)
    turned = [(offset * turn, moving * turn) for offset, moving in robots]
    again = Robot(scale).bend(velocity * turn, turned, [wall * turn for wall in walls])
    assert again / turn == pytest.approx(Robot().bend(velocity, robots, walls), abs=1e-6)


@given(between(0.4, 1.2), between(0.4, 1.2), between(-0.2, 0.2), scales)
def test_two_that_meet_head_on_pass_on_the_right_and_keep_apart(first, second, aside, scale):
    robots, wanted = [Robot(scale), Robot(scale)], [complex(first), complex(-second)]
    offset, moving, nearest = complex(6, aside), wanted, math.inf
    for _ in range(200):
        moving = [
            robots[0].bend(wanted[0], [(offset, moving[1])]),
            robots[1].bend(wanted[1], [(-offset, moving[0])]),
        ]
        offset += 0.1 * (moving[1] - moving[0])
        nearest = min(nearest, abs(offset))
        if offset.real < 0:
            break
    assert offset.real < 0 < offset.imag
    assert nearest > 2 * RADIUS + MARGINS.least_gap


def test_it_keeps_its_side_until_its_way_has_been_clear_for_a_while():
    robot, a_little_left = Robot(), [1.5 + 0.1j]
    assert robot.bend(1 + 0j, [1.5 - 0.1j]).imag > 0
    assert robot.bend(1 + 0j, a_little_left).imag > 0
    for _ in range(20):
        robot.bend(1 + 0j)
    assert robot.bend(1 + 0j, a_little_left).imag < 0


def test_it_stops_when_it_is_ringed_and_squeezes_only_if_asked():
    assert Robot().bend(1 + 0j, [cmath.rect(0.8, k * math.tau / 6) for k in range(6)]) == 0
    gate = [1.5 + 0.66j, 1.5 - 0.66j]
    assert Robot().bend(1 + 0j, gate, squeeze=True) == 1 != Robot().bend(1 + 0j, gate)


@given(velocities, crowds)
def test_a_veer_is_a_gradual_turn_to_the_right_that_ends_with_the_crowd(velocity, robots):
    robot = Robot()
    turns = np.array([robot.veer(velocity, each) for each in [robots] * 20 + [()] * 50]) / velocity
    angle = np.angle(turns)
    assert np.abs(turns) == pytest.approx(1)
    assert -math.pi / 2 < angle.min() <= angle.max() < 1e-12
    assert np.abs(np.diff(angle, prepend=0)).max() < 0.11
    assert turns[-1] == pytest.approx(1)


def test_it_veers_for_busy_robots_but_not_for_parked_ones_or_by_a_wall():
    assert Robot().veer(1 + 0j, [1.2 + 0j]).imag < 0
    assert Robot().veer(1 + 0j, [1.2 + 0j], rested=60.0) == 1
    assert Robot().veer(1 + 0j, [1.2 + 0j], walls=[-0.5j]) == 1
