import cmath
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.protocol.messages import LostRobot, SharedPose
from embodied_swarm.protocol.readings import NEAREST, Fix, Odometry
from embodied_swarm.robot.localization import Localizer
from embodied_swarm.robot.tracking import EXPIRY, Tracker
from support.drawn import angles, between, scales, seeds, team, vectors

DT = 0.1


class Observer:
    """r0's tracker. It truly stands at the origin, and faces along `heading`."""

    def __init__(self, heading=0.0, **keys):
        self.scene = team(**keys).scene
        robot = self.scene.robots["r0"]
        self.tracker, self.me = Tracker(robot, self.scene), Localizer(robot, self.scene)
        self._heading, self._now = heading, 0.0
        self.tick()

    def tick(self, seen=None, heard=None, age=0.0, error=0j):
        """`seen` and `heard` give true (position, velocity) by name, as they were `age` seconds
        ago. Its own pose in the map frame is off by `error`. Returns r1's track, or None."""
        self._now += DT
        fix = Fix(error, self._heading)
        self.me._fix_time = -math.inf  # After a silence, a pose is taken whole.
        self.me.update(self._now, Odometry(0j, 0.0, 0j), fix, 0.0)
        sightings = [
            (name, at * cmath.rect(1, -self._heading), cmath.phase(velocity) - self._heading)
            for name, (at, velocity) in (seen or {}).items()
        ]
        poses = [
            (SharedPose(name, at, cmath.phase(velocity), velocity, 0.0, 0.0), age)
            for name, (at, velocity) in (heard or {}).items()
        ]
        self.tracker.update(DT, self.me, sightings, age, poses)
        return self.tracker.tracks.get("r1")

    def follow(self, sense, start, velocity=0j, ticks=40, age=0.0):
        """Senses r1 as it drives straight on. Returns its track, and where it truly is."""
        for tick in range(ticks):
            place = start + velocity * DT * tick
            track = self.tick(**{sense: {"r1": (place - velocity * age, velocity)}}, age=age)
        return track, place


senses = st.sampled_from(["seen", "heard"])
places = vectors(1, 5)


@given(senses, places, vectors(0, 1.2), angles, between(0, 0.2), scales)
def test_a_track_settles_on_a_steady_neighbour_even_if_readings_are_late(
    sense, start, velocity, heading, age, scale
):
    observer = Observer(heading, scale=scale)
    track, place = observer.follow(sense, scale * start, scale * velocity, 60, age)
    assert abs(track.position - place) < 0.02 * scale
    assert abs(track.velocity - scale * velocity) < 0.02 * scale
    assert (track.offset, track.distance) == pytest.approx((track.position, abs(track.position)))


@given(places, seeds)
def test_a_track_is_steadier_than_the_sightings_that_it_is_made_of(place, seed):
    random, observer = np.random.default_rng(seed), Observer()
    camera = observer.scene.sensing.fiducials
    ranges = abs(place) + random.uniform(-1, 1, 100) * camera.range_noise
    bearings = cmath.phase(place) + random.uniform(-1, 1, 100) * camera.bearing_noise
    sightings = ranges * np.exp(1j * bearings)
    tracked = np.array([observer.tick({"r1": (each, 0j)}).position for each in sightings.tolist()])
    assert np.linalg.norm(tracked[20:] - place) < 0.8 * np.linalg.norm(sightings[20:] - place)
    # Safety rests on the range, so that must be right to within the margin.
    assert np.abs(np.abs(tracked) - abs(place)).max() < observer.scene.safety.margin


@given(places, vectors(1.5, 3))
def test_a_wild_sighting_is_believed_only_when_it_is_repeated(place, jump):
    observer = Observer()
    observer.follow("seen", place, ticks=10)
    assert observer.follow("seen", place + jump, ticks=1)[0].position == pytest.approx(place)
    assert observer.follow("seen", place + jump, ticks=4)[0].position == pytest.approx(place + jump)


@given(
    places, st.sampled_from([math.nan, math.inf, 1e300, 0.0]), st.sampled_from(["r1", "r0", "x"])
)
def test_a_senseless_sighting_changes_no_track(place, value, name):
    observer = Observer()
    observer.follow("seen", place, ticks=5)
    for _ in range(4):
        track = observer.tick({name: (complex(value) if name == "r1" else place, 0j)})
    assert list(observer.tracker.tracks) == ["r1"]
    assert track.position == pytest.approx(place)


@given(senses, places, vectors(0.2, 1.2))
def test_a_silent_neighbour_coasts_and_grows_uncertain_until_it_is_dropped(sense, start, velocity):
    observer = Observer()
    track, place = observer.follow(sense, start, velocity)
    history = [(track.doubt, abs(track.velocity))]
    for tick in range(1, round(EXPIRY / DT)):
        track = observer.tick()
        history.append((track.doubt, abs(track.velocity)))
        if tick == 4:
            assert abs(track.position - place - 4 * DT * velocity) < 0.03
    uncertainty, speed = np.transpose(history)
    assert np.diff(uncertainty).min() >= 0 < uncertainty[-1] - uncertainty[0]
    assert np.diff(speed).max() < 1e-9 < speed[0] - speed[-1]
    assert not observer.tracker.is_in_sight("r1")
    observer.tick()
    assert observer.tick() is None
    assert observer.tracker.bodies == []


@given(senses, places)
def test_a_watched_neighbour_is_kept_however_old_but_is_then_no_obstacle(sense, place):
    observer = Observer()
    observer.tracker.expect(["r1"], ())
    observer.follow(sense, place, ticks=3)
    for _ in range(50):
        track = observer.tick()
    assert (track.position, track.age) == pytest.approx((place, 50 * DT))
    assert observer.tracker.bodies == []


@given(places, between(0, 0.3), vectors(0, 0.3))
def test_a_lost_robot_stands_where_it_is_said_to_until_it_is_seen(place, uncertainty, error):
    observer = Observer()
    observer.tracker.expect((), [LostRobot("r1", place, uncertainty)])
    for _ in range(50):
        track = observer.tick()
    assert observer.tracker.bodies == [track]
    assert (track.position, track.velocity, track.doubt) == (place, 0, uncertainty)
    observer.follow("seen", place + error)
    for _ in range(50):
        track = observer.tick()
    assert abs(track.position - place - error) < 0.02


@given(places, vectors(0, 1))
def test_a_correction_of_its_own_pose_leaves_a_sighted_neighbour_at_its_offset(place, error):
    observer = Observer()
    observer.follow("seen", place, ticks=5)
    track = observer.tick(error=error)
    assert observer.me.position == pytest.approx(error)
    assert track.offset == pytest.approx(place)


@given(senses, st.integers(1, 20), seeds)
def test_it_knows_every_neighbour_within_its_horizon_and_only_so_many(sense, count, seed):
    random, observer = np.random.default_rng(seed), Observer(count=21)
    truth = random.uniform(-5, 5, (count, 2)) @ [1, 1j]
    readings = {f"r{index + 1}": (place, 0j) for index, place in enumerate(truth.tolist())}
    for _ in range(3):
        observer.tick(**{sense: readings})
    tracker, distances = observer.tracker, np.sort(np.abs(truth))
    known = [body.distance for body in tracker.bodies]
    assert known == pytest.approx(distances[: len(known)])
    assert len(known) >= max((distances < tracker.horizon).sum(), min(count, NEAREST))
    assert len(tracker.tracks) <= NEAREST + 1


@given(places, vectors(0, 1), angles)
def test_an_ideal_robot_knows_its_neighbours_exactly(start, velocity, heading):
    track, place = Observer(heading, model="point").follow("seen", start, velocity, ticks=3)
    assert (track.position, track.velocity) == pytest.approx((place, velocity))
