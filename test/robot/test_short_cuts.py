"""Work that a tick skips, beside the same tick with that work done."""

import cmath
import math

import numpy as np
import pytest

from embodied_swarm.behavior_api.control import Track
from embodied_swarm.robot import laser, team_mates
from embodied_swarm.robot.base_response import Lag
from embodied_swarm.robot.safety import Safety
from embodied_swarm.sim.loop import Simulation
from support.scenes import crossing, load, trips


@pytest.mark.parametrize("lag", [Lag(), Lag(0.3, 0.3)])
def test_leaving_out_robots_that_no_turn_can_face_changes_no_command(lag):
    scene, random = load(trips([(0, 0, 0), (2, 0, 0)], [(0, 5)])).scene, np.random.default_rng(0)
    quick, thorough = (Safety(scene.robots["r0"], scene) for _ in range(2))
    thorough._widest_swing = lambda *_: math.pi
    quick.allow_for(lag), thorough.allow_for(lag)

    def vector(least, most):
        return cmath.rect(random.uniform(least, most), random.uniform(0, math.tau))

    slowed = 0
    for _ in range(3000):
        bodies = [
            Track(
                scene.robots["r1"], offset, 0.0, vector(0, 1.2), distance=abs(offset),
                offset=offset, bearing_doubt=random.choice([0.0, 0.2]),
            )
            for offset in (vector(0.55, 1.0), vector(0.6, 4.0))
        ]  # fmt: skip
        speed, turn_rate = random.uniform(-0.3, 1.2), random.uniform(-1.7, 1.7)
        wanted = (complex(speed + random.uniform(-0.06, 0.06)), turn_rate + random.normal(0, 0.2))
        given = (wanted, (complex(speed), turn_rate), random.uniform(-3, 3), bodies, 9.0, [], 0.0)
        assert quick.limit(*given) == thorough.limit(*given)
        slowed += quick.limit(*given) != wanted
    assert 1000 < slowed < 2500


def test_a_laser_that_skips_its_far_returns_gives_the_same_walls(monkeypatch):
    quick, found = laser.LaserPerception.walls_near, []

    def both(self, me, reach):
        walls = laser.nearest_by_sector(me.to_map(self._solid) - me.position, reach)
        assert quick(self, me, reach) == walls
        found.append(bool(walls))
        return walls

    monkeypatch.setattr(laser.LaserPerception, "walls_near", both)
    world = {"obstacles": [{"circle": [5, 1], "radius": 0.3}]}
    simulation = Simulation(load(trips([(0, 0, 0)], [(10, 0)], profile="amcl", world=world)))
    while simulation.time < 10:
        simulation.tick()
    assert 10 < sum(found) < len(found) - 10


def test_fitting_only_the_objects_near_a_sought_robot_changes_no_motion(monkeypatch):
    def poses():
        simulation = Simulation(load(crossing(8, radius=2.0, profile="amcl")))
        while simulation.time < 6:
            simulation.tick()
        return simulation.plant.bodies.position

    def everywhere(_, points, expected):
        skipped.append(not may_fit(_, points, expected).all())
        return np.ones(len(points), dtype=bool)

    quick, skipped, may_fit = poses(), [], team_mates.TeamMateFinder._may_fit
    monkeypatch.setattr(team_mates.TeamMateFinder, "_may_fit", everywhere)
    assert poses() == pytest.approx(quick, abs=1e-9)
    assert any(skipped)
