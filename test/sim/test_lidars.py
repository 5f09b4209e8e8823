import cmath

import numpy as np
import pytest
from hypothesis import given, settings

from embodied_swarm.sim.lidars import Lidars, beam_angles
from embodied_swarm.sim.people import PERSON_RADIUS
from support.drawn import seeds
from support.scenes import load, trips

LASERS = [
    {"fov": "360deg", "beams": 24, "range": 8, "noise": 0},
    {"fov": "200deg", "beams": 15, "range": 3, "noise": 0, "mount": [0.1, 0.05, 2.0]},
]
PLACES = [(x, y) for x in range(-4, 5) for y in range(-4, 5)][:70]
ROOM = {"bounds": [-6, -6, 6, 6], "obstacles": [{"circle": [5, 5], "radius": 0.5}]}


def first_hit(origin, way, centres, radii):
    """Of one ray, by the quadratic formula for each disc, and by division for the four walls."""
    along = ((centres - origin) / way).real
    square = along**2 - np.abs(centres - origin) ** 2 + radii**2
    hits = along[square > 0] - np.sqrt(square[square > 0])
    walls = [
        (np.sign(w) * 6 - o) / w for o, w in [(origin.real, way.real), (origin.imag, way.imag)]
    ]
    return min([*hits[hits >= 0], *walls])


@settings(max_examples=4)
@given(seeds)
def test_scans_that_are_cast_together_match_each_ray_cast_alone(seed):
    scene, random = trips(PLACES, PLACES, world=ROOM), np.random.default_rng(seed)
    for index, robot in enumerate(scene["robots"]):
        robot["laser"] = LASERS[index % 2]
    mission = load(scene)
    lidars, due = Lidars(mission, random), list(range(2, len(PLACES)))
    position, people = (random.uniform(-4, 4, (n, 2)) @ [1, 1j] for n in (len(PLACES), 3))
    heading = random.uniform(-np.pi, np.pi, len(PLACES))
    scans = lidars.scans(due, mission.true_world, position, heading, people)
    assert list(scans) == due
    radii = np.array([0.27] * (len(PLACES) - 1) + [PERSON_RADIUS] * 3 + [0.5])
    for index, ranges in scans.items():
        laser, centres = lidars.lasers[index], np.r_[np.delete(position, index), people, 5 + 5j]
        facing = cmath.rect(1, heading[index])
        origin = position[index] + laser.mount.position * facing
        ways = facing * np.exp(1j * (beam_angles(laser) + laser.mount.heading))
        expected = np.array([first_hit(origin, way, centres, radii) for way in ways])
        assert ranges == pytest.approx(np.where(expected <= laser.range, expected, np.inf))
        assert lidars.hits(index, ranges) == pytest.approx(laser.hits(ranges, beam_angles(laser)))
