"""The pose and its uncertainty, from AMCL and from matching scans to the map."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.geometry import Pose
from embodied_swarm.protocol.readings import Fix, Odometry
from embodied_swarm.robot.localization import Localizer
from embodied_swarm.robot.pose_filter import PoseFilter
from embodied_swarm.robot.scan_matching import match_scan
from embodied_swarm.world.floor import Circle, Polygon, World
from embodied_swarm.world.wall_field import wall_field
from support.drawn import between, vectors
from support.runs import trace
from support.scenes import load, trips

ROOM = World((-4, -3, 5, 3), (Circle(2 + 1.5j, 0.4), Polygon((-2 - 2j, -1 - 2j, -1 - 1j, -2 - 1j))))
BEAMS = np.exp(1j * np.linspace(0, 2 * np.pi, 360, endpoint=False))
PRIOR = np.diag([0.12, 0.12, 0.06]) ** 2


def scan_of(world):
    ranges = world.cast(0j, BEAMS, 8)
    return ranges[np.isfinite(ranges)] * BEAMS[np.isfinite(ranges)]


def beliefs(mission, seed=0):
    """For each tick, by how much the robot's estimate is off, and by how much it says it may be."""
    rows = []

    def note(simulation):
        me, bodies = simulation.agents[0]._senses.me, simulation.plant.bodies
        true = bodies.position[0] - bodies.moved[0] * np.exp(1j * bodies.heading[0])
        rows.append((abs(me.position - true), me.uncertainty))

    trace(mission, seed, note).assert_clean()
    return np.array(rows[10:]).T


@given(st.lists(vectors(0, 5), min_size=1, max_size=20))
def test_the_wall_field_gives_the_clearance_that_shapely_finds(points):
    points = np.array(points)
    found, clearance = wall_field(ROOM, 0j, 8.0).nearest(points).distance, ROOM.clearance(points)
    # Half-way between two walls, a cell may name the one that is farther by its own size.
    assert np.maximum(found, 0) == pytest.approx(clearance, abs=0.15)
    near = (clearance > 0) & (clearance < 0.3)
    assert found[near] == pytest.approx(clearance[near], abs=0.07)


@given(vectors(0, 0.25), between(-0.1, 0.1))
def test_a_scan_of_a_room_takes_out_the_error_of_a_pose(error, turn):
    found = match_scan(wall_field(ROOM, 0j, 8.0), scan_of(ROOM), Pose(error, turn), PRIOR, 0.04)
    assert found.correction == pytest.approx([-error.real, -error.imag, -turn], abs=0.015)


def test_a_scan_of_a_corridor_says_nothing_of_how_far_along_it_the_robot_is():
    corridor = World((-50, -1, 50, 1))
    walls = wall_field(corridor, 0j, 8.0)
    found = match_scan(walls, scan_of(corridor), Pose(0.1 + 0.1j), PRIOR, 0.04)
    assert found.correction[:2] == pytest.approx([0, -0.1], abs=0.005)
    assert found.covariance[0, 0] == pytest.approx(PRIOR[0, 0], rel=0.01)


def test_repeating_a_pose_makes_a_robot_no_surer_than_that_pose():
    estimate = PoseFilter(0.04, 1.0, 1.0)
    for _ in range(100):
        estimate.fuse_pose(np.zeros(3), 0.05, 0.03)
    assert estimate.deviation == pytest.approx(0.05)


@pytest.mark.parametrize("deviation", [0.05, 0.12])
def test_on_an_open_floor_the_uncertainty_is_that_of_amcl_and_covers_the_error(deviation):
    mission = trips([(0, 0, 1)], [(60, 0)], profile="amcl", simulator={"position_noise": deviation})
    error, uncertainty = beliefs(mission)
    assert np.median(uncertainty) == pytest.approx(2 * deviation, rel=0.25)
    # Two standard deviations hold 86% of a round Gaussian.
    assert (error < uncertainty).mean() > 0.8


@pytest.mark.parametrize("seed", range(2))
def test_with_only_odometry_and_a_laser_the_drift_is_held_for_laps(seed):
    world = {"bounds": [-2, -2, 14, 8], "obstacles": [{"circle": [6, 3], "radius": 1.5}]}
    corners = [(12, 0), (12, 6), (0, 6), (0, 0)] * 2
    mission = trips([(0, 0, 0)], [(0, 0)], world=world, profile="tags") | {
        "steps": [{"goto": {"goals": {"r0": each}}} for each in corners],
        "simulator": {"odometry_drift": "2deg", "odometry_scale": 0.03},
    }
    assert beliefs(mission, seed)[0].max() < 0.08


def test_a_late_amcl_pose_is_moved_on_by_the_odometry_since():
    scene = load(trips([(0, 0)], [(1, 0)])).scene
    me = Localizer(scene.robots["r0"], scene)
    for tick in range(10):
        late = Fix(1 + 1j, 0.0, 0.3, streamed=False) if tick == 9 else None
        me.update(tick / 10, Odometry(5 + 0.1j * tick, np.pi / 2, 1 + 0j), late, 0.0)
    assert (me.position, me.heading) == pytest.approx((1.3 + 1j, 0.0))
