from dataclasses import fields

import pytest

from embodied_swarm import MissionError, load_mission
from support.scenes import load, trips, write

LASER = {"range": 8, "fov": "360deg", "beams": 360}
SENSES = {
    "amcl": {"fiducials": {"enabled": False}},
    "tags": {
        "localization": "odometry",
        "share_poses": False,
        "fiducials": {"fov": "66deg", "range": 5},
    },
}


def pair(**rest):
    return trips([(0, 0), (2, 0)], [(0, 1)], **rest)


@pytest.mark.parametrize("profile", SENSES)
def test_a_scene_says_which_sensors_there_are_and_nothing_of_their_errors(profile):
    scene = load(pair(profile=profile)).scene
    by_keys = load(pair(sensing=SENSES[profile], defaults={"laser": LASER})).scene
    for name in {each.name for each in fields(scene)} - {"world"}:
        assert getattr(scene, name) == getattr(by_keys, name)
    assert scene.world.inflation == by_keys.world.inflation


def test_a_written_key_overrides_the_profiles_and_leaves_its_neighbours():
    simulator = {"lag": 0, "pose_interval": None, "radio": {"loss": 0.3}}
    written = pair(profile="amcl", simulator=simulator, defaults={"laser": {"range": 3.5}})
    written["robots"][1]["laser"] = {"beams": 90}
    mission = load(written | {"sensing": {"fiducials": {"enabled": True}}})
    errors, (first, second) = mission.simulator, mission.scene.robots.values()
    assert (errors.lag, errors.dead_band, errors.pose_interval) == (0, 0.03, None)
    assert (errors.radio.loss, errors.radio.burst) == (0.3, 0.5)
    assert (first.laser.range, first.laser.beams) == (3.5, 360)
    assert (second.laser.range, second.laser.beams) == (8, 90)
    assert mission.scene.sensing.fiducials.enabled


@pytest.mark.parametrize("keys", [{"model": "point"}, {"laser": None}])
@pytest.mark.parametrize("profile", SENSES)
def test_a_point_gets_no_laser_nor_does_a_robot_that_declines_one(profile, keys):
    mission = pair(profile=profile)
    mission["robots"][0] |= keys
    assert [bool(each.laser) for each in load(mission).scene.robots.values()] == [False, True]
    assert not any(
        each.laser for each in load(pair(profile=profile, defaults=keys)).scene.robots.values()
    )


def test_a_profile_is_the_same_mission_whether_the_file_or_the_caller_names_it(tmp_path):
    plain, tags = write(tmp_path, pair()), write(tmp_path, pair(profile="tags"), "tags.yaml")
    assert load_mission(plain, profile="tags").digest == load_mission(tags).digest
    assert load_mission(tags, profile="mocap").digest == load_mission(plain).digest
    assert load_mission(tags).digest != load_mission(plain).digest


def test_a_profile_does_not_hide_what_is_wrong(tmp_path):
    with pytest.raises(MissionError, match="a mission is YAML with the keys"):
        load_mission(write(tmp_path, "[1, 2]"), profile="amcl")
    with pytest.raises(MissionError, match="amcl"):
        load_mission(write(tmp_path, pair()), profile="acml")
