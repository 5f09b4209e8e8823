"""Each effect of each profile, measured against the figures in `docs/reference/missions.md`."""

import cmath
import math
from itertools import groupby

import numpy as np
import pytest

from embodied_swarm.protocol.messages import Order
from embodied_swarm.protocol.readings import Command
from embodied_swarm.sim.lidars import beam_angles
from embodied_swarm.sim.plant import Plant
from embodied_swarm.sim.radio import Radio
from embodied_swarm.sim.sensors import nearest_others
from support.scenes import load, trips

real_labs = pytest.mark.parametrize("profile", ["amcl", "tags"])
NO_LASER = {"laser": None}
ROOM = {"bounds": [-3, -3, 3, 3]}


def plant_of(profile, *starts, **rest):
    return Plant(load(trips(starts, [(0, 0)], profile=profile, **rest)), np.random.default_rng(0))


def sense(plant, position=None, heading=None):
    """One tick's readings, with the robots put where they are wanted."""
    position = plant.bodies.position if position is None else np.array(position, dtype=complex)
    heading = plant.bodies.heading if heading is None else np.array(heading, dtype=float)
    return plant.sensors.read(position, heading, nearest_others(position))


def sightings(place, heading=0.0, ticks=3000, **rest):
    """Where, and facing which way, a robot at the origin sees another under `tags`."""
    plant = plant_of(
        "tags", (0, 0, 0), (place.real, place.imag, heading), defaults=NO_LASER, **rest
    )
    seen = [each for _ in range(ticks) for each in sense(plant).frames.get(0, ())]
    return np.array([each[1] for each in seen]), np.array([each[2] for each in seen])


def test_mocap_gives_a_pose_good_to_a_centimetre_and_a_frame_all_round_at_every_tick():
    plant = plant_of("mocap", (0, 0, 0), (-7.9, 0), (0, 8.1))
    ticks = [sense(plant) for _ in range(2000)]
    errors = np.array([each.fixes[0].position for each in ticks])
    assert (errors.real.std(), errors.imag.std()) == pytest.approx((0.01, 0.01), rel=0.05)
    assert abs(np.corrcoef(errors.real[1:], errors.real[:-1])[0, 1]) < 0.06
    for each in ticks:
        assert (each.fixes[0].age, each.fixes[0].streamed, each.frames_age[0]) == (0, True, 0)
        assert ([name for name, *_ in each.frames[0]], each.scans) == (["r1"], {})


def test_amcls_error_is_5_cm_and_1_5_degrees_and_correlates_at_0_9():
    plant, errors = plant_of("amcl", *[(0, y) for y in range(20)], defaults=NO_LASER), []
    start = plant.bodies.position
    for tick in range(2000):
        # Each robot gets a pose at every second tick, and half of them at the odd ones.
        fixes = sense(plant, start + 0.13 * (tick + np.arange(20) % 2)).fixes
        for i, fix in fixes.items():
            off = fix.position - start[i] - 0.13 * (tick - 2 + i % 2)
            errors.append((i, off.real, off.imag, fix.heading))
    errors = np.array(sorted(errors, key=lambda each: each[0]))[:, 1:]
    assert errors.std(axis=0) == pytest.approx([0.05, 0.05, math.radians(1.5)], rel=0.05)
    assert np.corrcoef(errors.T) == pytest.approx(np.eye(3), abs=0.07)
    for column in errors.T:
        assert np.corrcoef(column[1:], column[:-1])[0, 1] == pytest.approx(0.9, abs=0.01)


@pytest.mark.parametrize(
    ("metres", "radians", "ticks"),
    [(0, 0, [2]), (0.0251, 0, [2, 12, 22]), (0.0249, 0, [2, 13, 24]), (0, -0.0201, [2, 12, 22])],
)
def test_amcl_gives_a_pose_at_the_start_and_after_each_25_cm_or_0_2_rad(metres, radians, ticks):
    plant = plant_of("amcl", (0, 0, 0))
    assert [t for t in range(30) if sense(plant, [metres * t], [radians * t]).fixes] == ticks


@pytest.mark.parametrize(("rate", "age"), [(20, 0.15), (10, 0.2)])
def test_amcls_pose_comes_at_the_first_tick_after_0_15_s_with_its_covariance(rate, age):
    plant = plant_of("amcl", (0, 0, 0), rate=rate)
    fix = [sense(plant, [tick]) for tick in range(10)][-1].fixes[0]
    assert round(fix.position.real) == 9 - round(age * rate)
    assert (fix.age, fix.deviation) == pytest.approx((age, 0.05))
    assert fix.heading_deviation == pytest.approx(math.radians(1.5))
    assert not fix.streamed


def test_amcl_has_no_camera_and_tags_has_no_pose():
    amcl, tags = (plant_of(name, (0, 0, 0), (2, 0)) for name in ("amcl", "tags"))
    assert not any(sense(amcl).frames or sense(tags).fixes for _ in range(20))


@pytest.mark.parametrize(
    ("metres", "degrees", "is_seen"),
    [(4.99, 0, True), (5.01, 0, False), (2, 32.9, True), (2, 33.1, False), (2, -33.1, False)],
)
def test_the_camera_sees_5_m_in_a_field_of_66_degrees(metres, degrees, is_seen):
    places, _ = sightings(cmath.rect(metres, math.radians(degrees)), ticks=20)
    assert bool(len(places)) == is_seen


def test_frames_come_at_5_hz_and_0_1_s_late_and_a_tenth_never_do():
    plant, ticks = plant_of("tags", (0, 0, 0), (2, 0), defaults=NO_LASER), []
    for tick in range(6000):
        sensed = sense(plant, [0, 2 + 2 * (tick % 2)])
        if 0 in sensed.frames:
            ticks.append(tick)
            assert round(abs(sensed.frames[0][0][1])) == 2 + 2 * ((tick - 1) % 2)
            assert sensed.frames_age[0] == pytest.approx(0.1)
    assert not (np.diff(ticks) % 2).any()
    assert len(ticks) / 3000 == pytest.approx(0.9, abs=0.015)


@pytest.mark.parametrize(
    ("metres", "degrees", "bias"), [(4, 0, 0.03), (1, 32.99, -0.06), (2, -32.99, -0.06)]
)
def test_a_range_has_a_bias_by_bearing_and_1_percent_of_noise(metres, degrees, bias):
    place = cmath.rect(metres, math.radians(degrees))
    ratios = sightings(place)[0] / place
    assert np.abs(ratios).mean() == pytest.approx(1 + bias, abs=0.001)
    assert np.abs(ratios).std() == pytest.approx(0.01, rel=0.06)
    assert np.angle(ratios, deg=True).mean() == pytest.approx(0, abs=0.05)
    assert np.angle(ratios, deg=True).std() == pytest.approx(0.5, rel=0.06)


def test_a_seen_heading_is_within_10_degrees_of_the_truth_or_of_its_mirror_image():
    headings = np.degrees(sightings(2 + 0j, math.radians(30))[1])
    errors = np.abs(headings) - 30
    assert 9.9 < np.abs(errors).max() <= 10
    assert errors.std() == pytest.approx(10 / math.sqrt(3), rel=0.05)
    assert (headings < 0).mean() == pytest.approx(0.1, abs=0.02)


def test_a_noise_that_is_written_for_fiducials_takes_the_place_of_the_profiles():
    places, _ = sightings(2 + 0j, ticks=40, sensing={"fiducials": {"bearing_noise": 0}})
    assert np.angle(places) == pytest.approx(0)


@real_labs
def test_a_scan_has_360_beams_with_1_cm_of_noise_and_3_percent_missing(profile):
    plant = plant_of(profile, (0, 0, 0), world=ROOM)
    scans = np.array([scan for _ in range(200) for scan in sense(plant).scans.values()])
    angles = np.radians(np.arange(360) - 180)
    errors = scans - 3 / np.maximum(np.abs(np.cos(angles)), np.abs(np.sin(angles)))
    assert scans.shape == (100, 360)
    assert np.isinf(scans).mean() == pytest.approx(0.03, abs=0.003)
    assert errors[np.isfinite(errors)].mean() == pytest.approx(0, abs=2e-4)
    assert errors[np.isfinite(errors)].std() == pytest.approx(0.01, rel=0.02)


@real_labs
def test_scans_reach_8_m_and_come_at_5_hz_and_0_1_s_late(profile):
    plant = plant_of(profile, (0, 0, 0), world={"bounds": [-20, -20, 8.35, 20]})
    ticks = [sense(plant, [0.1 * tick]) for tick in range(10)]
    nearest = {tick: each.scans[0].min() for tick, each in enumerate(ticks) if each.scans}
    assert nearest == pytest.approx({1: np.inf, 3: np.inf, 5: 7.95, 7: 7.75, 9: 7.55}, abs=0.04)
    assert ticks[1].scans_age[0] == pytest.approx(0.1)


def response(profile, command, ticks):
    plant, speeds = plant_of(profile, (0, 0, 0)), []
    for _ in range(ticks):
        plant.step([command])
        speeds.append((plant.bodies.velocity[0].real, plant.bodies.turn_rate[0]))
    return np.array(speeds)


@real_labs
def test_a_base_answers_a_tick_late_and_then_with_a_lag_of_0_25_s(profile):
    expected = np.outer(1 - np.exp(-0.1 * np.arange(15) / 0.25), [0.15, 0.4])
    assert response(profile, Command(0.15 + 0j, 0.4), 15) == pytest.approx(expected)


def test_under_mocap_a_base_obeys_the_least_command_after_one_tick():
    assert response("mocap", Command(0.01 + 0j, 0.0), 3)[:, 0] == pytest.approx([0, 0.01, 0.01])


@real_labs
@pytest.mark.parametrize(
    ("asked", "driven"),
    [
        ((0.029, 0.029), (0, 0)),
        ((0.031, 0.031), (0.031, 0.031)),
        ((-0.029, 0.029), (0, 0)),
        ((-0.031, 0.031), (-0.031, 0.031)),
        ((0.029, 0.1), (0, 0.1)),
    ],
)
def test_each_wheel_ignores_a_speed_under_3_cm_a_second(profile, asked, driven):
    def twist(left, right):
        return (left + right) / 2, (right - left) / 0.33

    speed, turn_rate = twist(*asked)
    settled = response(profile, Command(complex(speed), turn_rate), 40)[-1]
    assert settled == pytest.approx(twist(*driven), rel=0.003)


@real_labs
def test_odometry_is_off_by_up_to_1_percent_and_half_a_degree_a_metre(profile):
    plant = plant_of(profile, *[(0, y, 0) for y in range(300)])
    for _ in range(30):
        plant.step([Command(1 + 0j, 0.0)] * 300)
        readings = plant.wheels.read(plant.bodies)
    driven = plant.bodies.position[0].real
    scales = [abs(each.position) / driven - 1 for each in readings]
    drifts = [math.degrees(each.heading) / driven for each in readings]
    assert (min(scales), max(scales)) == pytest.approx((-0.01, 0.01), rel=0.03)
    assert (min(drifts), max(drifts)) == pytest.approx((-0.5, 0.5), rel=0.03)


def delays(profile, rate, ticks, period=1, **radio):
    """The seconds that each order takes beyond one tick, or NaN if it is lost."""
    mission = load(
        trips([(0, 0)], [(0, 0)], profile=profile, rate=rate, simulator={"radio": radio})
    )
    air, found = Radio(mission, np.random.default_rng(0)), np.full(ticks, np.nan)
    for tick in range(ticks):
        for order in air.receive().orders.values():
            found[order.serial] = (tick - order.serial - 1) / rate
        if tick % period == 0:
            air.send(
                np.zeros(1, complex), np.zeros(1, bool), [], {"r0": Order("run", tick)}, [], []
            )
    return found[:-10:period]


@real_labs
def test_the_radio_loses_a_tenth_in_bursts_of_half_a_second(profile):
    lost = np.isnan(delays(profile, 50, 200_000, spikes=0))
    bursts = [len(list(run)) / 50 for is_lost, run in groupby(lost) if is_lost]
    assert lost.mean() == pytest.approx(0.1, abs=0.012)
    assert np.mean(bursts) == pytest.approx(0.5, rel=0.1)


@real_labs
def test_a_message_takes_20_ms_and_one_in_twenty_40_to_60_ms_more(profile):
    taken = delays(profile, 100, 50_000, period=10, loss=0).round(3)
    assert set(taken) == {0.02, 0.06, 0.07, 0.08}
    assert (taken > 0.02).mean() == pytest.approx(0.05, abs=0.01)


def test_under_mocap_the_radio_is_perfect():
    assert not delays("mocap", 10, 1000).any()


@real_labs
def test_a_point_keeps_its_exact_senses_and_instant_base(profile):
    plant = plant_of(profile, (0, 0, 0), (-20, 0), defaults={"model": "point"})
    for tick in range(30):
        sensed, here = sense(plant), 0.001 * tick
        assert sensed.frames[0] == [("r1", pytest.approx(-20), 0)]
        assert (sensed.frames_age[0], sensed.scans) == (0, {})
        if profile == "amcl":
            fix = sensed.fixes[0]
            assert (fix.position, fix.age, fix.deviation) == (pytest.approx(here), 0, 0)
        plant.step([Command(0.01 + 0j, 0.0)] * 2)


def test_a_person_is_seen_only_by_lasers_and_only_while_walking():
    walker = {"path": [[2, -1], [2, 1], [4, 1]], "speed": 2, "start": 5}
    mission = load(
        trips(
            [(0, 0, 0), (6, 0)],
            [(0, 0)],
            world={"people": [walker]},
            defaults={"laser": {"noise": 0}},
        )
    )
    plant, laser = Plant(mission, np.random.default_rng(0)), mission.scene.robots["r0"].laser
    for time, centre in [(4.9, None), (5, 2 - 1j), (5.5, 2), (6.5, 3 + 1j), (7.1, None)]:
        plant.apply_faults(time)
        sensed = sense(plant)
        hits = laser.hits(sensed.scans[0], beam_angles(laser))
        hits = hits[hits.real < 5]
        assert [name for name, *_ in sensed.frames[0]] == ["r1"]
        assert bool(len(hits)) == (centre is not None)
        assert np.abs(hits - (centre or 0)) == pytest.approx(0.2)
    assert mission.scene.world.is_open
