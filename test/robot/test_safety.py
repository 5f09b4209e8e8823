"""What safety passes is judged by integrating the braking, and not by its own formula."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from embodied_swarm.behavior_api.control import Track
from embodied_swarm.robot.drive import Drive
from embodied_swarm.robot.safety import Safety
from embodied_swarm.sim.bodies import Bodies
from support.drawn import angles, between, seeds, team, teams, vectors


def limit(scene, wanted, moving=None, heading=0.0, *, robots=(), walls=(), uncertainty=0.0,
          horizon=math.inf):  # fmt: skip
    """The command that r0's safety passes, and its cause. `robots` are (offset, velocity) of r1,
    and `uncertainty` is that of each robot and wall."""
    safety, other = Safety(scene.robots["r0"], scene), scene.robots["r1"]
    tracks = [
        Track(other, offset, 0.0, velocity, doubt=uncertainty, distance=abs(offset), offset=offset)
        for offset, velocity in robots
    ]
    command = safety.limit(wanted, moving or wanted, heading, tracks, horizon, walls, uncertainty)
    return command, safety.cause


def stopping_path(scene, velocity, heading=0.0):
    """The places through which r0 goes, if it keeps `velocity` for its latency and then brakes."""
    robot, speed = scene.robots["r0"], abs(velocity)
    latency = scene.latency(robot)
    times = np.linspace(0, latency + speed / robot.max_accel, 500)
    speeds = speed - robot.max_accel * np.maximum(times - latency, 0)
    arcs = np.append(0, np.cumsum((speeds[1:] + speeds[:-1]) / 2 * np.diff(times)))
    return arcs * cmath.rect(1, cmath.phase(velocity) + heading)


def advance(path, towards):
    """The farthest that `path` goes in the direction of the vector `towards`."""
    return (path * abs(towards) / towards).real.max()


@st.composite
def twists(draw, robot):
    if robot.holonomic:
        velocity = draw(vectors(0, robot.max_speed))
    else:
        velocity = complex(draw(between(-robot.max_reverse, robot.max_speed)))
    return velocity, robot.max_turn_rate * draw(st.just(0.0) | between(-1, 1))


@st.composite
def states(draw):
    """A scene, a wanted and a present twist, a heading, an uncertainty, and vectors to things."""
    scene = draw(teams).scene
    robot = scene.robots["r0"]
    twist, near = twists(robot), vectors(robot.radius, 8 * robot.radius)
    uncertainty = scene.safety.margin * draw(st.just(0.0) | between(0, 3))
    things = draw(st.lists(near, min_size=1, max_size=4))
    return scene, draw(twist), draw(twist), draw(angles), uncertainty, things


@settings(max_examples=300)
@given(states())
def test_a_passed_command_stops_short_of_the_margin_of_every_wall(state):
    scene, wanted, moving, heading, uncertainty, walls = state
    (velocity, _), _ = limit(scene, wanted, moving, heading, walls=walls, uncertainty=uncertainty)
    path = stopping_path(scene, velocity, heading)
    for wall in walls:
        gap = abs(wall) - scene.robots["r0"].radius - scene.safety.margin - uncertainty
        assert advance(path, wall) <= max(gap, 0) + 1e-8


@settings(max_examples=300)
@given(states())
def test_a_passed_command_stops_within_half_of_the_gap_to_a_standing_robot(state):
    scene, wanted, moving, heading, uncertainty, offsets = state
    robots = [(offset, 0j) for offset in offsets]
    (velocity, _), _ = limit(scene, wanted, moving, heading, robots=robots, uncertainty=uncertainty)
    path = stopping_path(scene, velocity, heading)
    for offset in offsets:
        gap = abs(offset) - 2 * scene.robots["r0"].radius - scene.safety.margin - uncertainty
        assert advance(path, offset) <= max(gap, 0) / 2 + 1e-8


@settings(max_examples=300)
@given(teams, between(0, 1), between(-1, 1), between(2, 14))
def test_a_passed_command_leaves_a_moving_robot_room_to_stop(mission, mine, theirs, radii):
    """The other is dead ahead. If it leaves, it brakes at once; if it comes, after its latency."""
    scene, robot = mission.scene, mission.scene.robots["r0"]
    offset, velocity = complex(radii * robot.radius), complex(theirs * robot.max_speed)
    wanted = (complex(mine * robot.max_speed), 0.0)
    (passed, _), _ = limit(scene, wanted, robots=[(offset, velocity)])
    other_stops = offset + stopping_path(scene, velocity)[-1]
    if theirs > 0:
        other_stops -= velocity * scene.latency(robot)
    gap = other_stops.real - 2 * robot.radius - scene.safety.margin
    is_inside = offset.real < 2 * robot.radius + scene.safety.margin
    if is_inside and theirs > 0:
        gap = other_stops.real - offset.real  # It may follow, but must end no nearer than it is.
    assert stopping_path(scene, passed)[-1].real <= max(gap, 0) + 1e-8


@given(teams, between(0, 1), between(4, 30))
def test_a_passed_command_leaves_half_of_the_gap_to_a_robot_beyond_the_horizon(
    mission, pace, radii
):
    scene, robot = mission.scene, mission.scene.robots["r0"]
    wanted, horizon = (complex(pace * robot.max_speed), 0.0), radii * robot.radius
    (velocity, _), _ = limit(scene, wanted, horizon=horizon)
    assert abs(stopping_path(scene, velocity)[-1]) <= (horizon - 2 * robot.radius) / 2


@settings(max_examples=200)
@given(states())
def test_safety_only_slows_and_says_why(state):
    scene, wanted, moving, heading, _, things = state
    robots, walls = [(2 * each, 0j) for each in things[::2]], things[1::2]
    (velocity, turn_rate), cause = limit(scene, wanted, moving, heading, robots=robots, walls=walls)
    assert abs(velocity) <= abs(wanted[0]) + 1e-12
    assert velocity * abs(wanted[0]) == pytest.approx(wanted[0] * abs(velocity))
    assert turn_rate in (wanted[1], 0.0)
    assert cause in (("",) if velocity == wanted[0] else ("r1", "a wall"))


@given(states())
def test_a_wall_beyond_its_reach_changes_nothing(state):
    scene, wanted, moving, heading, _, things = state
    reach = Safety(scene.robots["r0"], scene).wall_reach
    walls = [1.001 * reach * each / abs(each) for each in things]
    assert limit(scene, wanted, moving, heading, walls=walls) == (wanted, "")


@given(teams, angles, between(-1, 1))
def test_a_robot_inside_a_margin_may_turn_on_the_spot_and_drive_away(mission, heading, turn):
    scene, robot = mission.scene, mission.scene.robots["r0"]
    behind = -cmath.rect(robot.radius, heading)
    for wanted in ((0j, turn * robot.max_turn_rate), (complex(robot.max_speed), 0.0)):
        passed = limit(scene, wanted, None, heading, walls=[behind], robots=[(2 * behind, 0j)])
        assert passed == (wanted, "")


def drive_recklessly(mission, aim, surroundings, seconds):
    """Yields the true bodies at each tick, while each robot asks for full speed in the direction
    `aim(bodies, index)`. `surroundings(bodies, index)` gives the keywords of `limit`."""
    scene, bodies = mission.scene, Bodies(mission)
    robot = scene.robots["r0"]
    drives = [Drive(robot, scene) for _ in scene.robots]
    for _ in range(round(seconds * scene.rate)):
        commands = []
        for index, drive in enumerate(drives):
            heading, moving = float(bodies.heading[index]), (drive.velocity, drive.turn_rate)
            wanted = drive.toward(cmath.rect(robot.max_speed, aim(bodies, index)), None, heading)
            seen = surroundings(bodies, index)
            commands.append(limit(scene, drive.ramp(wanted), moving, heading, **seen)[0])
            drive.sent(commands[-1])
        bodies.step(commands, np.zeros(len(drives), dtype=bool))
        yield bodies


@settings(max_examples=25)
@given(teams, seeds)
@example(team("omni", rate=5), 24)
@example(team("omni", rate=2), 0)
def test_a_simulated_base_that_swerves_at_the_walls_never_enters_the_margin(mission, seed):
    random, scene = np.random.default_rng(seed), mission.scene
    radius, ways = scene.robots["r0"].radius, random.uniform(-math.pi, math.pi, 2)
    normals = np.exp(1j * (random.uniform(0, 1) + np.arange(4) * math.pi / 2))
    starts = Bodies(mission).position
    half_widths = radius * random.uniform(2, 10, 4)

    def distances(bodies, index):
        """Each robot has a room of its own, round its start."""
        return half_widths - ((bodies.position - starts)[index] / normals).real

    def aim(bodies, index):
        if random.random() < 0.7 / scene.rate:
            ways[index] += random.normal()
        return ways[index]

    def walls(bodies, index):
        return {"walls": (distances(bodies, index) * normals).tolist()}

    for bodies in drive_recklessly(mission, aim, walls, 10):
        assert min(distances(bodies, i).min() for i in (0, 1)) - radius >= scene.safety.margin


@settings(max_examples=25)
@given(teams, between(-0.5, 0.5), between(-0.5, 0.5))
def test_simulated_bases_that_ram_each_other_never_enter_the_margin(mission, first, second):
    def aim(bodies, index):
        return (
            cmath.phase(bodies.position[1 - index] - bodies.position[index])
            + (first, second)[index]
        )

    def other(bodies, index):
        velocity = bodies.velocity[1 - index] * cmath.rect(1, bodies.heading[1 - index])
        offset = bodies.position[1 - index] - bodies.position[index]
        return {"robots": [(complex(offset), complex(velocity))]}

    scene = mission.scene
    apart = [abs(np.diff(each.position)[0]) for each in drive_recklessly(mission, aim, other, 10)]
    gap = min(apart) - 2 * scene.robots["r0"].radius
    assert scene.safety.margin <= gap < 5 * scene.safety.margin


def test_a_robot_may_use_most_of_the_gap_to_a_wall():
    scene = team().scene
    (velocity, _), cause = limit(scene, (1.2 + 0j, 0.0), walls=[1.31 + 0j])
    assert cause == "a wall"
    assert 0.8 < stopping_path(scene, velocity)[-1].real < 1.0
