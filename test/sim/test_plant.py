import math

import numpy as np
import pytest

from embodied_swarm.protocol.readings import STOP, Command
from embodied_swarm.sim.plant import Plant
from embodied_swarm.sim.referee import Referee
from embodied_swarm.sim.sensors import nearest_others
from support.scenes import load, trips


def mission_at(*starts, **rest):
    return load(trips(starts, [(0, 0)], **rest))


def plant_at(*starts, seed=0, **rest):
    return Plant(mission_at(*starts, **rest), np.random.default_rng(seed))


def seen_by_first(plant, most=8, watch=()):
    bodies = plant.bodies
    nearest = nearest_others(bodies.position, most)
    return plant.sensors.read(bodies.position, bodies.heading, nearest, watch).frames[0]


def test_a_pioneer_starts_a_tick_late_and_keeps_its_limits():
    plant, speeds = plant_at((0, 0, 0)), []
    for tick in range(61):
        plant.step([Command(9 + 9j, 0.0) if tick < 30 else STOP])
        speeds.append(plant.bodies.velocity[0])
    assert speeds[:3] == pytest.approx([0, 0.06, 0.12])
    assert max(np.abs(speeds)) == pytest.approx(1.2)
    # 2 s up, 1 s at top speed, 2 s down.
    assert plant.bodies.position[0] == pytest.approx(1.2 + 1.2 + 1.2)


def test_a_steady_command_drives_a_circle_of_radius_v_over_omega():
    plant, path = plant_at((0, 0, 0)), []
    for _ in range(200):
        plant.step([Command(0.5 + 0j, 9.0)])
        path.append(plant.bodies.position[0])
    assert np.ptp(np.real(path[30:])) / 2 == pytest.approx(0.5 / 1.74, rel=1e-3)


def test_a_point_moves_at_once_in_any_direction():
    plant = plant_at((0, 0, math.pi / 2), defaults={"model": "point"})
    plant.step([Command(3j, 0.0)])
    assert plant.bodies.position[0] == pytest.approx(-0.1)


def test_odometry_starts_at_zero_and_drifts_within_its_bias():
    plant = plant_at(*[(3, y, 1) for y in range(200)])
    for _ in range(100):
        plant.step([Command(1 + 0j, 0.0)] * 200)
        readings = plant.wheels.read(plant.bodies)
    driven = abs(plant.bodies.position[0] - 3)
    assert 0.007 < max(abs(abs(each.position) / driven - 1) for each in readings) < 0.0077
    assert 0.28 < max(math.degrees(abs(each.heading)) / driven for each in readings) <= 0.3


def test_sensor_noise_has_the_stated_size():
    plant = plant_at((0, 0, 0), (4, 0, 1))
    fixes = [
        plant.sensors.fixes(plant.bodies.position, plant.bodies.heading)[0] for _ in range(2000)
    ]
    assert np.std([fix.position.real for fix in fixes]) == pytest.approx(0.01, rel=0.06)
    assert np.std([fix.heading for fix in fixes]) == pytest.approx(math.radians(0.3), rel=0.06)
    _, places, headings = zip(*(seen_by_first(plant)[0] for _ in range(1000)), strict=True)
    assert np.abs(np.abs(places) - 4).max() == pytest.approx(0.015, rel=0.02)
    assert np.abs(np.angle(places)).max() == pytest.approx(math.radians(3), rel=0.02)
    assert np.abs(np.array(headings) - 1).max() == pytest.approx(math.radians(5), rel=0.02)


def test_range_field_of_view_bodies_and_walls_limit_sight():
    starts = [(0, 0, 0), (2, 0), (4, 0.1), (9, 5), (-2, 0), (3, -3), (3, 3)]
    rest = {
        "sensing": {"fiducials": {"fov": "180deg"}},
        "world": {"obstacles": [{"circle": [1.5, -1.5], "radius": 0.3}]},
    }
    assert [each[0] for each in seen_by_first(plant_at(*starts, **rest))] == ["r1", "r6"]
    watch = [["r2", "r3", "r5", "r6"]]
    assert [each[0] for each in seen_by_first(plant_at(*starts, **rest), 1, watch)] == ["r1", "r6"]
    assert len(seen_by_first(plant_at(*starts, **rest, defaults={"model": "point"}))) == 6


def test_a_laser_sees_robots_and_unmapped_obstacles():
    world = {"obstacles": [{"circle": [0, 3], "radius": 1, "mapped": False}]}
    mission = mission_at(
        (0, 0, 0), (2, 0), world=world, defaults={"laser": {"beams": 3, "noise": 0}}
    )
    plant = Plant(mission, np.random.default_rng(0))
    ranges = plant.sensors.scan(0, plant.bodies.position, plant.bodies.heading)
    assert ranges.tolist() == pytest.approx([math.inf, 1.73, 2])
    assert mission.scene.world.is_open


def test_a_battery_drains_by_distance_and_time_and_then_stops_its_robot():
    battery = {"capacity": 10, "idle_drain": 0.5}
    plant = plant_at((0, 0), defaults={"model": "point", "cost": 2, "battery": battery})
    for _ in range(100):
        plant.step([Command(1 + 0j, 0.0)])
    assert plant.batteries.charge[0] == 0
    assert plant.bodies.position[0].real == pytest.approx(10 / 2.5, abs=0.11)


@pytest.mark.parametrize("bystanders", [0, 50])
def test_a_contact_counts_once_even_between_ticks(bystanders):
    far = [(x, 50) for x in range(bystanders)]
    referee = Referee(mission_at((0, 0), (5, 0), *far, world={"bounds": [-9, -9, 99, 99]}))
    for time, (a, b) in enumerate(
        [(0, 0.6), (0, 0.5), (0, 0.4), (0, 2), (0, 1), (0, -1), (-8.8, 3j)]
    ):
        referee.observe(time, np.array([a, b, *(complex(*each) for each in far)], dtype=complex))
    assert [(each.time, each.other) for each in referee.first_contacts] == [
        (1, "r1"),
        (5, "r1"),
        (6, "a wall"),
    ]
    assert referee.distance[0] == pytest.approx(8.8)


def test_a_crowd_of_wanderers_has_the_contacts_that_brute_force_finds():
    starts = [(3 * (index % 8), 3 * (index // 8)) for index in range(60)]
    referee, random = Referee(mission_at(*starts)), np.random.default_rng(0)
    position, steps = np.array(starts) @ [1, 1j], 0.1 * np.exp(6.3j * random.random(60))
    touching, contacts = np.zeros((60, 60), dtype=bool), 0
    for tick in range(150):
        shares = np.linspace(0, 1, 50)[:, None] * (tick > 0)
        between = position + shares * steps
        now = np.triu(np.abs(between[:, :, None] - between[:, None]).min(axis=0) < 0.54, 1)
        contacts += (now & ~touching).sum()
        position, touching = between[-1], now
        referee.observe(tick, position)
    assert referee.contacts == contacts > 10


def docks_at(worker, **step):
    """A tanker at the origin, and a worker whose battery of 100 holds 20."""
    step = {"tankers": ["t"], "depot": [9, 9], "routes": {"w": [[5, 5]]}, "duration": 9, **step}
    robots = [
        {"name": "t", "pose": [0, 0], "battery": {"capacity": 50, "charge": 0.5}},
        {"name": "w", "pose": worker, "battery": {"capacity": 100, "charge": 0.2}},
    ]
    world = step.pop("world", {})
    steps = [{"service": {"transfer_rate": 10, "stock": 300, **step}}]
    return Plant(load({"world": world, "robots": robots, "steps": steps}), np.random.default_rng(0))


def hold(plant, asks, seconds, commands=(STOP, STOP)):
    plant.asks[:] = asks
    for _ in range(round(10 * seconds)):
        plant.step(commands)


def test_a_transfer_takes_its_time_conserves_energy_and_is_signalled_until_it_is_let_go():
    plant = docks_at([0.83, 0])
    hold(plant, ["w", "t"], 2 + 4)
    assert plant.batteries.charge.tolist() == pytest.approx([0.5, 0.6])
    assert plant.docked == [None, None]
    hold(plant, ["w", "t"], 6)
    assert plant.batteries.charge.tolist() == pytest.approx([0.5, 1.0])
    assert plant.docks.stock["t"] == pytest.approx(300 - 80)
    assert plant.docked == ["w", "t"]
    hold(plant, ["", "t"], 0.1)
    assert plant.docked == [None, None]


def test_a_transfer_ends_when_the_stock_does():
    plant = docks_at([0.83, 0], stock=30)
    hold(plant, ["w", "t"], 20)
    assert plant.batteries.charge[1] == pytest.approx(0.5)
    assert (plant.docks.stock["t"], plant.docked) == (0, ["w", "t"])


@pytest.mark.parametrize("flaw", ["range", "unasked", "turning", "dead", "wall", "no depot"])
def test_no_charge_moves_unless_both_ask_and_stand_alive_in_range(flaw):
    wall = {"obstacles": [{"polygon": [[0.4, -1], [0.42, -1], [0.42, 1], [0.4, 1]]}]}
    plant = docks_at([0.85 if flaw == "range" else 0.83, 0], world=wall if flaw == "wall" else {})
    plant.bodies.dead[0] = flaw == "dead"
    asks = {"unasked": ["", "t"], "no depot": ["depot", "depot"]}.get(flaw, ["w", "t"])
    hold(plant, asks, 20, (STOP, Command(0j, 0.1 * (flaw == "turning"))))
    assert plant.batteries.charge.tolist() == [0.5, 0.2]
    assert plant.docked == [None, None]


def test_the_depot_fills_a_tankers_battery_and_then_its_stock():
    bay = 0.71 * (2 * 0.27 + 0.6) / math.sqrt(2)
    plant = docks_at([5, 5], depot=[-bay, -bay], depot_rate=25)
    plant.docks.stock["t"] = 100
    hold(plant, ["depot", ""], 2 + 1 + 4)
    assert (plant.batteries.charge[0], plant.docks.stock["t"]) == pytest.approx((1, 200))
    assert plant.docked[0] is None
    hold(plant, ["depot", ""], 4.2)
    assert (plant.docks.stock["t"], plant.docked[0]) == (300, "depot")
