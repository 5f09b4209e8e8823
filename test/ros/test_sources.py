"""Drivers' conventions, one message at a time: frames, poses, scans, tags and batteries."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from support.scenes import load, trips

pytest.importorskip("rclpy")
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState, LaserScan
from tf2_msgs.msg import TFMessage

from embodied_swarm.geometry import Pose
from embodied_swarm.protocol.readings import Odometry as Wheels
from embodied_swarm.protocol.readings import Readings, Sources
from embodied_swarm.robot.perception import Perception
from embodied_swarm.ros.battery import ChargeReader
from embodied_swarm.ros.conversions import seconds_of
from embodied_swarm.ros.doctor.evidence import Evidence
from embodied_swarm.ros.doctor.mounts import check_mounts
from embodied_swarm.ros.map_poses import MapPoses
from embodied_swarm.ros.robot_frames import RobotFrames, TfTopic
from embodied_swarm.ros.scans import ScanReader
from embodied_swarm.ros.tag_frames import TagFrames
from support.drivers import planar, transform

pytestmark = pytest.mark.ros

OWN, STATIC = TfTopic("tf", False, False), TfTopic("tf_static", True, False)
SHARED = TfTopic("/tf", False, True)
QUARTER = math.pi / 2


def frames_with(*transforms, topic=STATIC):
    frames = RobotFrames("r0", 2)
    frames.take(topic, TFMessage(transforms=list(transforms)), 0.0)
    return frames


def odometry(frame="odom", child="base_link", x=0.0):
    message = Odometry(child_frame_id=child)
    message.header.frame_id, message.pose.pose.position.x = frame, x
    return message


angles = st.tuples(*[st.floats(-3, 3)] * 3)


@given(angles, angles, angles)
def test_a_mount_is_the_product_of_its_chain_even_through_a_common_parent(a, b, c):
    frames = frames_with(
        transform("chassis", "base_link", a, b),
        transform("/chassis", "mast", b, c),
        transform("mast", "lidar", c, a),
    )
    turn_a, turn_b, turn_c = (Rotation.from_euler("xyz", each) for each in (a, b, c))
    expected = turn_b.inv().apply(turn_c.apply(turn_a.apply([1, 2, 3]) + c) + b - np.array(a))
    assert (frames.mount("lidar") @ [1, 2, 3, 1])[:3] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("topic", "prefix", "stated", "found"),
    [
        (OWN, "", "", True),
        (OWN, "r0/", "", True),
        (SHARED, "r0/", "", True),
        (SHARED, "tb3_4/", "tb3_4/", True),
        (SHARED, "r1/", "", False),
        (SHARED, "", "", False),
    ],
)
@pytest.mark.parametrize("body", ["base_link", "base_footprint"])
def test_a_robot_finds_its_own_pose_and_no_team_mates(topic, prefix, stated, found, body):
    frames = frames_with(
        planar("map", f"{prefix}odom", Pose(1 + 2j, QUARTER)),
        planar(f"{prefix}odom", prefix + body, Pose(3 + 0j, 0.5)),
        topic=topic,
    )
    frames.odometry = odometry(f"{stated}odom", f"{stated}base_link")
    pose = frames.map_pose()
    assert (pose and tuple(pose.pose)) == (
        pytest.approx((1 + 5j, QUARTER + 0.5)) if found else None
    )


def test_the_odometry_stands_in_for_a_base_that_is_not_on_tf():
    frames = frames_with(planar("map", "odom", Pose(1 + 2j, QUARTER)), topic=OWN)
    frames.odometry = odometry(x=3.0)
    assert frames.map_pose().pose.position == pytest.approx(1 + 5j)


def test_frames_in_a_loop_give_no_pose():
    assert (
        frames_with(transform("odom", "base_link"), transform("base_link", "odom")).map_pose()
        is None
    )


class Localized:
    def __init__(self):
        self.frames = RobotFrames("r0", 1)
        self.poses = MapPoses(self.frames)

    def at(self, now, x=0.0, correction=0j, stamp=None):
        """The fix 0.1 s after the wheels were at `x`. Without a `correction`, AMCL is silent."""
        sent = [planar("odom", "base_link", Pose(complex(x)), now - 0.1)]
        if correction is not None:
            sent.append(planar("map", "odom", Pose(correction), stamp or now + 1))
        self.frames.take(OWN, TFMessage(transforms=sent), now)
        return self.poses.take(now, lambda stamp, _: now - seconds_of(stamp) if stamp else 0.0)


def test_a_tf_pose_is_passed_on_when_it_is_corrected_and_after_a_quarter_metre():
    robot = Localized()
    first = robot.at(1)
    assert (first.streamed, first.deviation, first.age) == (False, 0, pytest.approx(0.1))
    assert robot.at(2, x=0.2) is None
    assert robot.at(3, x=0.3).position == pytest.approx(0.3)
    assert robot.at(4, x=0.3, correction=0.02j).position == pytest.approx(0.3 + 0.02j)
    assert robot.at(5, x=0.3, correction=0.02j) is None
    assert math.isnan(robot.at(6, correction=complex(math.nan)).heading)


@pytest.mark.parametrize("dead", [{"correction": None}, {"stamp": 2}], ids=["silent", "repeating"])
def test_a_dead_localizer_gives_no_pose_until_it_is_back(dead):
    robot = Localized()
    robot.at(1)
    assert robot.at(5, x=1, **dead) is None
    assert "localizer" in robot.poses.fault
    assert (robot.at(6, x=1).position, robot.poses.fault) == (pytest.approx(1), "")


def test_a_tf_pose_has_amcls_covariance_and_gives_way_to_motion_capture():
    robot, lost = Localized(), PoseWithCovarianceStamped()
    robot.at(1, x=2)
    lost.pose.covariance[[0, 35]] = 9.0, 0.25
    robot.poses.on_amcl(lost, 2)
    fix = robot.at(2, x=2)
    assert (fix.position, fix.deviation, fix.heading_deviation) == pytest.approx((2, 3, 0.5))
    robot.poses.on_amcl(lost, 2)
    assert robot.at(3, x=2) is None, "the same message came by the other subscription"
    robot.poses.on_mocap(PoseStamped(), 4)
    assert robot.at(4, x=3).streamed
    assert robot.at(5, x=4) is None


def reader(*transforms, **keys):
    mission = load(trips([(0, 0, 0)], [(1, 0)], defaults={"laser": {}} | keys))
    frames = frames_with(*transforms)
    return ScanReader(mission.scene.robots["r0"], mission.wiring["r0"].written, frames, "/r0/scan")


def scan(hits=None, first=-180, step=1, count=360, miss=math.inf, frame="", **fields):
    """`hits` has a range for each of some bearings, in degrees."""
    by_bearing = {bearing % 360: each for bearing, each in (hits or {}).items()}
    message = LaserScan(
        angle_min=math.radians(first),
        angle_increment=math.radians(step),
        ranges=[float(by_bearing.get((first + step * i) % 360, miss)) for i in range(count)],
        **{"range_min": 0.25, "range_max": 5.6} | fields,
    )
    message.header.frame_id = frame
    return message


@pytest.mark.parametrize(
    "quirk",
    [
        {"first": 0},
        {"first": 180, "step": -1},
        {"first": 359, "step": -1, "miss": 0},
        {"miss": 5.6},
        {"miss": 6.6},
        {"miss": math.nan},
        {"miss": -1},
        {"miss": 0, "range_min": 0.0},
        {"range_min": 0.0, "range_max": 0.0},
    ],
    ids=str,
)
def test_a_scan_means_the_same_in_each_convention(quirk):
    assert reader().read(scan({-90: 2}, **quirk), 0).tolist() == pytest.approx([-2j], abs=1e-4)


def test_a_return_that_is_too_near_lies_at_the_least_range():
    assert reader().read(scan({0: -math.inf}), 0).tolist() == pytest.approx([0.25], abs=1e-4)


@pytest.mark.parametrize(
    "empty", [{"miss": math.nan}, {"miss": 0}, {"miss": 0.1}, {"count": 0}, {"step": 0}], ids=str
)
def test_scans_without_information_are_a_fault_and_an_open_floor_is_none(empty):
    scans = reader()
    assert [scans.read(scan(**empty), now) for now in range(3)] == [None] * 3
    assert "/r0/scan hold no measurement" in scans.fault
    assert (scans.read(scan(), 3).size, scans.fault) == (0, "")


TURNED = transform("base_link", "lidar", (0.1, 0, 0.3), (0, 0, QUARTER))
FLIPPED = transform("base_link", "lidar", (0.1, 0, 0.3), (math.pi, 0, 0))


@pytest.mark.parametrize(
    ("on_tf", "keys", "expected"),
    [
        ([], {}, 2j),
        ([TURNED], {}, -1.9),
        ([FLIPPED], {}, 0.1 - 2j),
        ([transform("base_link", "lidar", rpy=(0, math.pi, 0))], {}, 2j),
        ([transform("base_link", "lidar", rpy=(-0.5, 0, 0))], {}, 2j * math.cos(0.5)),
        ([TURNED], {"laser": {"mount": [0, 0, 0]}}, 2j),
        ([], {"laser": {"upside_down": True}}, -2j),
        ([FLIPPED], {"laser": {"upside_down": True}}, 0.1 - 2j),
        ([TURNED], {"laser": {"upside_down": True}}, 2.1),
        ([], {"model": "turtlebot4"}, -2.04),
        ([], {"model": "turtlebot4", "laser": {"fov": "180deg"}}, -2.04),
        ([], {"model": "turtlebot4", "laser": {"mount": [0, 0, 0]}}, 2j),
        ([FLIPPED], {"model": "turtlebot4"}, 0.1 - 2j),
    ],
)
def test_a_mount_comes_from_the_mission_then_tf_then_the_model(on_tf, keys, expected):
    scans, message = reader(*on_tf, **keys), scan({90: 2}, frame="lidar")
    early = scans.read(message, 0)
    assert (early is None) == (not on_tf and "mount" not in keys.get("laser", {}))
    assert scans.read(message, 5).tolist() == pytest.approx([expected], abs=1e-4)


def test_a_tilted_lidar_does_not_take_the_floor_for_a_wall():
    scans = reader(transform("base_link", "lidar", (0, 0, 0.3), (0, 0.2, 0)))
    hits = scans.read(scan({0: 0.3 / math.sin(0.2), 1: 1.0}, frame="lidar"), 0)
    assert hits.real.tolist() == pytest.approx([math.cos(0.2)], abs=1e-3)
    upright = reader(transform("base_link", "lidar", rpy=(0, QUARTER, 0)))
    assert upright.read(scan(frame="lidar"), 0) is None
    assert "far from level" in upright.fault


@pytest.mark.parametrize(("mount", "heading"), [(TURNED, 135), (FLIPPED, -45)])
def test_the_agent_is_told_the_lasers_true_place_and_view(mount, heading):
    scans = reader(mount)
    scans.read(scan(first=0, count=91, frame="lidar"), 0)
    laser = scans.laser
    assert (*laser.mount, laser.fov, laser.range) == pytest.approx(
        (0.1, math.radians(heading), QUARTER, 5.6), abs=1e-4
    )
    scans.read(scan(first=1, count=90, frame="lidar"), 1)
    assert scans.laser is laser


def test_the_agent_goes_by_the_laser_that_it_is_told_of():
    scene = load(trips([(0, 0, 0)], [(1, 0)], defaults={"laser": {}})).scene
    senses, scans = Perception(scene.robots["r0"], scene, Sources()), reader(TURNED)
    hits = scans.read(scan(first=-90, count=181, frame="lidar"), 0)
    senses.update(0.0, Readings(Wheels(0j, 0.0, 0j), scan=hits, laser=scans.laser), 0.0)
    assert (senses.is_in_view(0.0), senses.is_in_view(QUARTER)) == (False, True)


def test_a_laser_that_is_said_to_be_all_round_must_be():
    scans = reader(laser={"fov": "360deg"})
    scans.read(scan(count=356), 0)
    assert (scans.fault, scans.laser.is_all_round) == ("", True)
    hits = scans.read(scan(first=-135, count=271), 1)
    scene = load(trips([(0, 0, 0)], [(1, 0)], sensing={"localization": "odometry"})).scene
    readings = Readings(Wheels(0j, 0.0, 0j), scan=hits, fault=scans.fault)
    assert "cover 270 degrees" in Perception(scene.robots["r0"], scene, Sources()).update(
        0.0, readings, 0.0
    )


OPTICAL = (-QUARTER, 0, -QUARTER)
CAMERA = transform("r0/base_link", "r0/optical", (0.2, 0, 0.3), OPTICAL)
AHEAD = transform("r0/optical", "marker_1", (0, 0, 2), (math.pi, 0, 0))
WRITTEN = {"camera": {"mount": [0.5, 0, 0.3, 0]}}


def sightings(topic, message, publishers=("apriltag",), readers=(), **keys):
    """Each frame's sightings of r1, whose tag is at its centre and faces backwards."""
    mission = trips([(0, 0, 0), (5, 0, 0)], [(1, 0)], defaults=keys)
    mission["robots"][1]["tags"] = [{"frame": "marker_1", "mount": [0, 0, 0.3, "180deg"]}]

    def endpoints(names):
        return lambda _: [SimpleNamespace(node_name=e, node_namespace="/r0") for e in names]

    node = SimpleNamespace(
        resolve_topic_name=str,
        count_publishers=lambda _: len(publishers),
        get_publishers_info_by_topic=endpoints(publishers),
        get_subscriptions_info_by_topic=endpoints(readers),
    )
    host = SimpleNamespace(mission=load(mission), node=node, now=0.0, subscribe=lambda *_: None)
    frames, seen = frames_with(CAMERA, planar("r0/odom", "r0/base_link", Pose(7j, QUARTER))), []
    tags = TagFrames(host, "r0", frames, lambda found, _: seen.append(found))
    tags.take(topic, TFMessage(transforms=message))
    return seen


@pytest.mark.parametrize(
    ("topic", "tag", "keys", "ahead"),
    [
        (OWN, AHEAD, {}, 2.2),
        (SHARED, AHEAD, {}, 2.2),
        (OWN, AHEAD, WRITTEN, 2.5),
        (OWN, transform("r0/base_link", "marker_1", (3, 0, 0), (0, -QUARTER, 0)), WRITTEN, 3),
        (OWN, transform("r0/odom", "marker_1", (0, 11, 0), (QUARTER, 0, 0)), WRITTEN, 4),
    ],
)
def test_a_tag_is_resolved_through_its_own_parent(topic, tag, keys, ahead):
    ((found,),) = sightings(topic, [tag], **keys)
    assert found == ("r1", pytest.approx(ahead), pytest.approx(0, abs=1e-9))


def test_neither_a_team_mates_camera_nor_a_state_publisher_passes_for_the_detector():
    assert sightings(SHARED, [transform("r2/optical", "marker_1", (0, 0, 2))]) == []
    assert sightings(SHARED, []) == []
    assert sightings(OWN, [], ["robot_state_publisher", "base"], ["apriltag"]) == []
    assert sightings(OWN, [], ["robot_state_publisher", "apriltag"], ["apriltag"]) == [[]]


@pytest.mark.parametrize(
    ("lidar", "keys", "said"),
    [
        (TURNED, {}, ""),
        (TURNED, {"laser": {"mount": [0.11, 0, "89deg"]}, "camera": {"mount": [0.2, 0, 0, 0]}}, ""),
        (FLIPPED, {"laser": {"mount": [0.1, 0, 0], "upside_down": True}}, ""),
        (TURNED, {"laser": {"mount": [0, 0, "90deg"]}}, "lidar at (0.1, 0), not (0, 0)"),
        (FLIPPED, {"laser": {"mount": [0.1, 0, 0]}}, "lidar upside down"),
        (TURNED, {"laser": {"upside_down": True}}, "laser.upside_down"),
        (TURNED, {"camera": {"mount": [0.2, 0, 0.3, 0], "pitch": "10deg"}}, "optical turned 10°"),
    ],
)
def test_doctor_says_when_tf_disagrees_with_a_written_mount(lidar, keys, said):
    evidence = Evidence(load(trips([(0, 0, 0)], [(1, 0)], defaults={"laser": {}} | keys)))
    camera = transform("base_link", "optical", (0.2, 0, 0.3), OPTICAL)
    evidence.frames["r0"].take(STATIC, TFMessage(transforms=[lidar, camera]), 0.0)
    evidence.optical_frames["r0"] = "optical"
    evidence.add("/r0/scan", scan(frame="lidar"))
    assert [said in each.text for each in check_mounts(evidence, "r0")] == [True] * bool(said)


def test_doctor_takes_a_tf_pose_only_while_it_is_refreshed():
    evidence = Evidence(load(trips([(0, 0, 0)], [(1, 0)])))
    sent = [planar("map", "odom", Pose(2j), 1), planar("odom", "base_link", Pose(1 + 0j), 1)]
    evidence.frames["r0"].take(OWN, TFMessage(transforms=sent), 0.0)
    assert evidence.located("r0").pose.position == pytest.approx(1 + 2j)
    evidence.now = 4.0
    assert evidence.located("r0") is None


NAN = math.nan


@pytest.mark.parametrize(
    ("sent", "shown"),
    [
        ([55, 2, 0.9, 0], [0.55, 0.02, 0.009, 0]),
        ([0.98, 1.03, NAN, -1], [0.98, 1, None, None]),
        ([0.8, 55, 0.8], [0.8, None, 0.8]),
        ([255, 0.8], [None, 0.8]),
        ([1, 2, 3, 4, 1], [1, None, None, 0.04, 0.01]),
        ([(0.9, 0.09, 10), 0.8], [0.009, 0.008]),
        ([(NAN, 3, 12), (0, 6, 12), (NAN, NAN, 12), (NAN, 3, 0)], [0.25, 0.5, None, None]),
    ],
)
def test_a_batterys_unit_is_settled_once(sent, shown):
    charge, fields = ChargeReader(), ("percentage", "charge", "capacity")
    messages = [
        BatteryState(**dict(zip(fields, map(float, np.atleast_1d(each)), strict=False)))
        for each in sent
    ]
    assert [charge.read(each) for each in messages] == pytest.approx(shown, abs=1e-6)
