"""What `doctor` makes of messages at rest, and of the controllers' own statuses."""

import cmath
import math
from copy import deepcopy

import numpy as np
import pytest

from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.wire import Outbox, parse
from support.live import wait_for
from support.runs import command
from support.scenes import load, trips

pytest.importorskip("rclpy")
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from embodied_swarm.ros.conversions import stamp_of
from embodied_swarm.ros.doctor.evidence import Evidence, pose_in
from embodied_swarm.ros.doctor.nodes import check_controller
from embodied_swarm.ros.doctor.odometry import check_odometry
from embodied_swarm.ros.doctor.placement import check_placement
from embodied_swarm.ros.doctor.poses import check_poses
from embodied_swarm.ros.doctor.scans import check_scan
from support.bench import Bench

pytestmark = pytest.mark.ros

ROOM = {"bounds": [0, 0, 7, 5]}
ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)


def posed(x=2.0, y=1.0, z=0.0, yaw=0.0, q=None, kind=PoseStamped, frame="map"):
    message = kind()
    message.header.frame_id, pose = frame, pose_in(message)
    pose.position.x, pose.position.y, pose.position.z = float(x), float(y), float(z)
    turn = pose.orientation
    turn.x, turn.y, turn.z, turn.w = map(float, q or (0, 0, math.sin(yaw / 2), math.cos(yaw / 2)))
    return message


def amcl(variance, turn_variance=0.07):
    message = posed(kind=PoseWithCovarianceStamped)
    message.pose.covariance[[0, 7, 35]] = variance, variance, turn_variance
    return message


def wheels(x=0.0, yaw=0.0, speed=0.0):
    message = posed(x, 0, yaw=yaw, kind=Odometry, frame="odom")
    message.twist.twist.linear.x = float(speed)
    return message


def room_ranges(angles):
    """From (2, 1) to the walls of ROOM."""
    x, y = np.cos(angles) + 1e-12, np.sin(angles) + 1e-12
    return np.minimum(np.where(x > 0, 5, -2) / x, np.where(y > 0, 4, -1) / y)


def scanned(ranges, **fields):
    usual = {"angle_min": -math.pi, "angle_increment": math.tau / 360, "range_max": 8.0}
    return LaserScan(ranges=[float(each) for each in ranges], range_min=0.1, **usual | fields)


def findings(world=None, seconds=0.0, mate=None, **streams):
    """On r0, which starts at (2, 1), after 2 s of `streams`: messages, or functions of time."""
    mission = trips([(2, 1, 0), (5, 3, 0)], [(3, 1)], defaults={"laser": {"fov": "360deg"}})
    evidence = Evidence(load(mission | {"world": world or {}}))
    evidence.state = {"time": seconds}
    usual = {"odom": wheels()} | ({} if "amcl_pose" in streams else {"pose": posed()})
    for now in np.linspace(0, 2, 41).tolist():
        evidence.now = now
        for key, source in (usual | streams).items():
            message = source(now) if callable(source) else deepcopy(source)
            message.header.stamp = stamp_of(now)
            evidence.add(f"/r0/{key}", message)
    evidence.add("/r1/pose", mate or posed(5, 3))
    checks = (check_poses, check_placement, check_odometry, check_scan)
    return [each for check in checks for each in check(evidence, "r0")]


@pytest.mark.parametrize(
    ("heard", "topic", "cause"),
    [
        ({"pose": posed(2040, 970)}, "pose", "it is in millimetres"),
        ({"pose": posed(2040, 970), "seconds": 60}, "pose", "it is in millimetres"),
        ({"pose": posed(200, 100)}, "pose", "it is in centimetres"),
        ({"pose": posed(78.7, 39.4)}, "pose", "it is in inches"),
        ({"pose": posed(6.56, 3.28)}, "pose", "it is in feet"),
        ({"pose": posed(1, 2)}, "pose", "x and y are swapped"),
        ({"pose": posed(2, -1)}, "pose", "y axis is mirrored"),
        ({"pose": posed(-2, 1)}, "pose", "x axis is mirrored"),
        ({"pose": posed(-1, 2)}, "pose", "frame is turned by 90°"),
        ({"pose": posed(2, 0.3, -1)}, "pose", "frame has y up"),
        ({"pose": posed(2000, 300, -1000)}, "pose", "in millimetres and its frame has y up"),
        ({"pose": posed(5e5, 4e6)}, "pose", "its unit or its origin"),
        ({"pose": posed(5, 3), "mate": posed(2, 1)}, "pose", "it is r1's pose"),
        ({"mate": posed(2.1, 1)}, "pose", "both follow the same body"),
        ({"pose": posed(9, 1), "world": ROOM}, "pose", "in a wall or off the floor"),
        ({"pose": posed(z=250)}, "pose", "z = 250.0 m"),
        ({"pose": posed(frame="r0/odom")}, "pose", "must be in the map's"),
        ({"pose": posed(x=math.nan)}, "pose", "holds NaN"),
        ({"pose": posed(q=(0, 0, 0, 0))}, "pose", "never filled in"),
        ({"pose": posed(q=(0, 0, 1.57, 1))}, "pose", "no rotation"),
        ({"pose": posed(q=(0.707, 0, 0, 0.707))}, "pose", "90° from upright"),
        ({"odom": posed(q=(1, 0, 0, 0), kind=Odometry)}, "odom", "has w first"),
        ({"amcl_pose": amcl(9.0)}, "amcl_pose", "unsure by 3.00 m"),
        ({"amcl_pose": amcl(0.01, math.pi**2)}, "amcl_pose", "and 180°"),
        ({"amcl_pose": amcl(math.nan)}, "amcl_pose", "diverged"),
        ({"odom": wheels(speed=0.3)}, "odom", "0.30 m/s while its pose stands"),
        ({"odom": wheels(speed=math.nan)}, "odom", "NaN in its twist"),
        ({"odom": lambda t: wheels(t / 5)}, "odom", "while its speed is zero"),
        ({"odom": lambda t: wheels(t / 5, speed=0.2)}, "odom", "0.40 m while /r0/pose stands"),
        ({"odom": lambda t: wheels(yaw=3 + t / 4)}, "odom", "turns 29° while /r0/pose stands"),
        ({"pose": lambda t: posed(2 + math.sin(9 * t) / 4)}, "pose", "while /r0/odom stands"),
        ({"scan": scanned([])}, "scan", "no beams"),
        ({"scan": scanned([0] * 360)}, "scan", "no measurement"),
        ({"scan": scanned([math.nan] * 360)}, "scan", "no measurement"),
        ({"scan": scanned([2] * 360, angle_increment=1.0)}, "scan", "in degrees"),
        ({"scan": scanned([2] * 360, range_max=0.0)}, "scan", "never filled in"),
        ({"scan": scanned([2] * 180)}, "scan", "covers 180°"),
        ({"scan": scanned(1000 * room_ranges(ANGLES))}, "scan", "not in metres"),
        ({"scan": scanned([math.inf] * 360), "world": ROOM}, "scan", "the lidar is blind"),
        ({"scan": scanned(room_ranges(-ANGLES)), "world": ROOM}, "scan", "is upside down from"),
        ({"scan": scanned(room_ranges(ANGLES + 1.57)), "world": ROOM}, "scan", "is turned by 90°"),
        ({"scan": scanned([6] * 360), "world": ROOM}, "scan", "or the map is wrong"),
    ],
)
def test_a_contradiction_at_rest_is_a_problem_with_its_topic_and_cause(heard, topic, cause):
    problems = [each.text for each in findings(**heard) if each.fatal]
    assert any(each.startswith(f"/r0/{topic} ") and cause in each for each in problems), problems


def circling(time):
    place = 2 + 1j + 0.5j * (1 - cmath.rect(1, time))
    return posed(place.real, place.imag, yaw=time)


@pytest.mark.parametrize(
    "heard",
    [
        {"pose": lambda t: posed(2.2 + 0.02 * math.sin(40 * t), 1, 0.4, 0.03 * math.cos(50 * t))},
        {"amcl_pose": amcl(0.25)},
        {"pose": posed(1, 2), "seconds": 10},
        {"pose": circling, "odom": lambda t: wheels(t / 2, t, 0.5), "seconds": 2},
        {"scan": scanned([math.inf] * 360)},
        {"scan": scanned([65535] * 300 + list(np.linspace(1, 2, 60)))},
        {"scan": scanned(room_ranges(ANGLES + 0.05) + 0.1), "world": ROOM},
        {"scan": scanned(np.minimum(room_ranges(ANGLES), 1.5)), "world": ROOM},
    ],
    ids=["noise", "first guess", "driven", "driving", "open", "no return", "error", "clutter"],
)
def test_sound_sources_give_no_finding(heard):
    assert findings(**heard) == []


@pytest.mark.parametrize("pose", [posed(3.2, 0.4), posed(yaw=1.57)])
def test_a_robot_that_may_only_be_misplaced_gets_a_note(pose):
    assert [each.fatal for each in findings(pose=pose)] == [False]


@pytest.mark.parametrize(
    ("states", "silence", "said"),
    [
        ("fault held held held", 0, []),
        ("held held fault held", 0, ["its controller is in a fault: why"]),
        ("held held held waiting", 0, ["its controller is waiting: why"]),
        ("held", 3, ["its controller has gone silent"]),
    ],
)
def test_a_controller_is_judged_by_its_last_second(states, silence, said):
    mission = load(trips([(0, 0, 0)], [(1, 0)]))
    evidence, outbox = Evidence(mission), Outbox("r0", mission.digest)
    evidence.state = {"mission": mission.digest}
    for state in states.split():
        evidence.now += 0.5
        evidence.add_status(parse(outbox.wrap(Status("r0", state, "why", 0j, 0.0, 0j))))
    evidence.now += silence
    assert [each.text for each in check_controller(evidence, "r0") if each.fatal] == said


def test_a_missing_controller_a_fault_and_a_wrong_unit_each_fail_the_command(graph):
    plan = graph.plan(trips([(0, 0, 0), (2, 1, 0)], [(9, 0)]))
    Bench(graph, "r0").set("/r0/odom", None)
    Bench(graph, "r1").set("/r1/pose", lambda: posed(2000, 1000))
    controller = graph.start(plan["r0"])
    wait_for(lambda: "no odometry" in controller.log.read_text(), "the controller's fault")
    result = command("doctor", graph.mission.path, "--wait", 5, env=graph.environment)
    assert result.returncode == 1
    assert "r0: its controller is in a fault: it has no odometry" in result.stdout
    assert "r1: its controller is not running" in result.stdout
    assert "r1: /r1/pose puts it at (2000, 1000), and its start is (2, 1)" in result.stdout
