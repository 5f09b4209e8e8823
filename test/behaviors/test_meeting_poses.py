import cmath
import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import LineString, Point

from embodied_swarm.behaviors.feed.meeting_poses import choose_meeting_poses, waiting_distances
from embodied_swarm.behaviors.feed.planning import Feeding
from embodied_swarm.world.floor import Circle
from support.runs import trace
from support.scenes import load


def feeding_at(at):
    robots = [{"name": name, "pose": [place.real, place.imag]} for name, place in at.items()]
    scene = load({"robots": robots, "steps": [{"feed": {"tanker": "t"}}]}).scene
    return Feeding(scene, "t", 0.24)


def bodies(at, names):
    return [Circle(at[name], 0.31) for name in names]


def line(*points):
    return LineString([(each.real, each.imag) for each in points])


@settings(max_examples=15)
@given(st.integers(1, 4), st.floats(0, math.tau), st.floats(-0.4, 0.4))
def test_a_worker_is_led_round_those_who_have_been_met_to_within_reach(count, side, off):
    met = {f"m{i}": cmath.rect(0.8, side + 1.05 * i) for i in range(count)}
    at = {"t": 0j, "w": cmath.rect(4, side + off), "next": cmath.rect(5, side - 1), **met}
    poses = choose_meeting_poses(feeding_at(at), {"w": 0j, "next": 0j}, at, bodies(at, met))
    assert abs(poses.worker[-1] - poses.tanker[-1]) <= 0.54 + 0.24 + 1e-9
    for way in (line(at["w"], *poses.worker), line(0j, 1e-9, *poses.tanker)):
        assert all(way.distance(Point(each.real, each.imag)) > 0.54 + 0.1 for each in met.values())


def test_the_last_gap_round_the_tanker_is_not_closed_while_others_wait():
    met = {f"m{i}": cmath.rect(0.8, math.radians(100 + 53 * i)) for i in range(4)}
    at = {"t": 0j, "w": 4 + 0j, "next": -5 + 0j, **met}
    at["m4"] = cmath.rect(0.8, math.radians(48))
    poses = choose_meeting_poses(
        feeding_at(at), {"w": 0j, "next": 0j}, at, bodies(at, [*met, "m4"])
    )
    assert abs(poses.tanker[-1]) > 0.2


def test_a_worker_waits_short_of_the_tankers_way():
    at = {"t": 0j, "first": 10 + 0.5j, "w": 2 + 6j}
    stops = {"first": 10 + 0j, "w": 4 - 3j}
    left = waiting_distances(feeding_at(at), stops, at)["w"]
    place = stops["w"] + left * np.exp(1j * np.angle(at["w"] - stops["w"]))
    for lane in (line(0j, 10 + 0j), line(10 + 0j, 4 - 3j)):
        assert lane.distance(Point(place.real, place.imag)) > 0.54 + 0.3
    assert left < abs(at["w"] - stops["w"])


def test_a_tanker_stays_at_a_given_place_that_it_reached_round_bodies():
    starts = [(2.2, -1.6), (-4.6, 0.3), (5.8, -0.2), (-5.6, 1.6), (-1.2, 3.2), (1.9, 4.5)]
    robots = [
        {"name": name, "pose": list(start), "cost": cost}
        for name, start, cost in zip("abcdef", starts, [1, 1, 5, 1, 1, 2], strict=True)
    ]
    places = [[6.8, -4.4], [4.7, -2.2], [-6.4, 0.5]]
    run = trace({"robots": robots, "steps": [{"feed": {"tanker": "a", "places": places}}]})
    run.assert_clean()
    assert run.energy < 1.3 * run.mission.plan()["energy"]
