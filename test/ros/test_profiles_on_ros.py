import math

import numpy as np
import pytest

from embodied_swarm import Summary
from embodied_swarm.gazebo.topics import plant_topic
from support.live import wait_for
from support.runs import command
from support.scenes import run_into, trips, write

pytest.importorskip("rclpy")
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import MarkerArray

from embodied_swarm.ros.conversions import seconds_of

pytestmark = pytest.mark.ros


def test_under_amcl_poses_and_scans_come_late_and_people_walk_in_the_missions_time(graph):
    def with_age(message):
        return seconds_of(graph.node.get_clock().now().to_msg()) - seconds_of(
            message.header.stamp
        ), message

    world = {"people": [{"path": [[0, 2], [0, 7]], "speed": 1}]}
    poses = graph.listen(PoseWithCovarianceStamped, "/r0/amcl_pose", with_age)
    scans, odometry = (
        graph.listen(LaserScan, "/r0/scan", with_age),
        graph.listen(Odometry, "/r0/odom"),
    )
    people = graph.listen(MarkerArray, "/swarm/people", lambda array: array.markers[1:])
    graph.start(graph.plan(trips([(0, 0, 0)], [(1, 0)], world=world))["simulator"], profile="amcl")
    drive, turn = graph.publisher(Twist, "/r0/cmd_vel"), Twist()
    wait_for(lambda: len(scans) > 2 and people and odometry, "scans and markers")
    assert not any(people)
    assert all(math.isinf(min(scan.ranges)) for _, scan in scans)
    turn.angular.z = 1.0  # The first command to move starts the mission's time.
    wait_for(lambda: drive.publish(turn) or (len(poses) > 6 and len(scans) > 12), "poses")
    ages = [min(age for age, _ in heard) for heard in (poses, scans)]
    assert ages == pytest.approx([0.24, 0.14], abs=0.041)
    covariance = poses[-1][1].pose.covariance
    assert covariance[[0, 7, 35]] == pytest.approx([0.05**2, 0.05**2, math.radians(1.5) ** 2])
    stamps = [seconds_of(scan.header.stamp) for _, scan in scans]
    assert np.median(np.diff(stamps)) == pytest.approx(0.2, abs=0.02)
    assert [each[0].pose.position.y for each in people if each][:2] == pytest.approx([2.1, 2.2])
    assert 1.8 < min(scans[-1][1].ranges) < 7
    assert graph.node.count_publishers("/r0/pose") == 0


def test_diagnostics_lead_with_a_contact_and_a_strict_run_fails(graph):
    heard, out = graph.listen(DiagnosticArray, "/diagnostics"), graph.folder / "out"
    mission = run_into(True) | {"defaults": {"laser": None}}
    mission["world"]["people"][0]["speed"] = 0.05  # Still in the way if the robot starts late.
    arguments = ["--ros", "--speed", 2, "--strict", "--profile", "amcl", "--out", out]
    result = command("run", write(graph.folder, mission), *arguments, env=graph.environment)
    assert result.returncode == 1, result.stdout + result.stderr
    assert result.stdout.startswith("CONTACT while moving: r0 with a person")
    assert Summary.load(out / "summary.json").ok
    simulators = [each.status for each in heard if len(each.status) == 1]
    coordinators = [each.status for each in heard if len(each.status) > 1]
    for first, *_ in (simulators[-1], coordinators[-1]):
        assert (first.name, first.level) == ("swarm: contacts", DiagnosticStatus.ERROR)
        assert result.stdout.startswith(first.message)


@pytest.mark.parametrize(("asked", "driven"), [(0.1, 0.1), (0.02, 0.0)])
def test_gazebos_drive_gets_commands_through_the_lag_and_the_dead_band(graph, asked, driven):
    node = graph.plan(trips([(0, 0, 0)], [(1, 0)], profile="amcl"), "gazebo")["gazebo"]
    topic = plant_topic(graph.mission, "r0", "cmd_vel")
    speeds = graph.listen(Twist, topic, lambda twist: twist.linear.x)
    graph.start(node)
    truth = graph.publisher(PoseStamped, plant_topic(graph.mission, "r0", "pose"))
    drive, twist = graph.publisher(Twist, "/r0/cmd_vel"), Twist()
    wait_for(lambda: truth.publish(PoseStamped()) or speeds, "the first tick")
    twist.linear.x = asked
    wait_for(
        lambda: drive.publish(twist) or truth.publish(PoseStamped()) or len(speeds) > 60, "ticks"
    )
    rising = [each for each in speeds if each][:3] or [0.0] * 3
    assert rising == pytest.approx(driven * (1 - np.exp(-0.4 * np.arange(1, 4))))
