"""A robot that keeps no tracks of far team-mates, beside a twin that tracks all in its range."""

import math

import pytest

from embodied_swarm.robot.agent import Agent
from embodied_swarm.robot.safety import Safety
from embodied_swarm.sim.loop import Simulation
from support.scenes import load, trips

NEAR = [(x, y, 0) for x in (-1.0, -1.8, -2.6) for y in (-0.8, 0.0, 0.8)]
FAR = [(5.0, y, 0) for y in (-3.0, -1.0, 1.0, 3.0)]


def twins(seconds, seed, **keys):
    """Yields the perceptions of r0 and of its twin after each tick. Both get the same readings."""
    starts = [(0, 0, 0), *NEAR, *FAR]
    goals = [(0, 0), *((x, y) for x, y, _ in NEAR), *((x, y + 30) for x, y, _ in FAR)]
    scene = trips(starts, goals, profile="amcl", **keys)
    for robot in scene["robots"][1:]:
        robot |= {"laser": None, "max_speed": 0.3}
    mission = load(scene)
    simulation, twin = Simulation(mission, seed), Agent("r0", mission.scene)
    twin._senses.tracker._tracks_all_until = math.inf
    agent = simulation.agents[0]
    step = agent.step
    agent.step = lambda now, readings: (twin.step(now, readings), step(now, readings))[1]
    while simulation.time < seconds:
        simulation.tick()
        yield simulation.time, agent._senses, twin._senses


def for_safety(senses, now):
    """The speed that safety allows at each of 12 headings, and the room that people leave."""
    safety, tracker, flat_out = Safety(senses._robot, senses._scene), senses.tracker, (1.2 + 0j, 0)
    around = (tracker.bodies, tracker.horizon, *senses.walls_near(safety.wall_reach))
    speeds = [safety.limit(flat_out, flat_out, k * math.tau / 12, *around)[0] for k in range(12)]
    return [*speeds, senses.room_to_moving(now)]


@pytest.mark.parametrize("seed", range(2))
def test_far_robots_without_tracks_are_taken_for_neither_people_nor_obstacles(seed):
    spared = 0
    for now, senses, twin in twins(5, seed):
        assert for_safety(senses, now) == pytest.approx(for_safety(twin, now))
        assert senses.room_to_moving(now) == math.inf
        assert not len(senses._laser.fixed)
        spared += len(twin.tracker.tracks) - len(senses.tracker.tracks)
    assert spared > 25 * len(FAR)


@pytest.mark.parametrize("path", [[[7, 0], [1, 0]], [[4.2, -6], [4.2, 4]], [[6, 1.2], [2, 3]]])
@pytest.mark.parametrize("seed", [0, 2])
def test_a_person_among_far_robots_leaves_the_same_room_as_with_tracks_of_all(path, seed):
    rooms = []
    for now, senses, twin in twins(5, seed, world={"people": [{"path": path, "start": 2}]}):
        assert for_safety(senses, now) == pytest.approx(for_safety(twin, now))
        rooms.append(senses.room_to_moving(now))
    assert min(rooms) < 6


def test_far_robots_that_fall_silent_are_followed_by_the_laser():
    for now, senses, twin in twins(5, 0, events=[{"at": 2, "blackout": 10}]):
        assert for_safety(senses, now) == pytest.approx(for_safety(twin, now))
    far = {f"r{1 + len(NEAR) + index}" for index in range(len(FAR))}
    assert far <= senses.tracker.tracks.keys() == twin.tracker.tracks.keys()
