"""Real nodes with drivers that speak TF, and the simulator's own frames."""

import math
from xml.etree import ElementTree

import numpy as np
import pytest

from support.live import wait_for
from support.runs import command
from support.scenes import trips

pytest.importorskip("rclpy")
from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from embodied_swarm.geometry import Pose
from embodied_swarm.ros.conversions import pose_of
from embodied_swarm.ros.transforms import matrix_of
from support.bench import Bench
from support.drivers import LATCHED, Floor

pytestmark = pytest.mark.ros

FEED = {
    "defaults": {"max_speed": 0.6, "laser": {"fov": "360deg"}},
    "sensing": {"fiducials": {"enabled": False}},
    "robots": [
        {"name": "tanker", "pose": [1, 1, 0]},
        {"name": "w1", "pose": [4, 1, "180deg"], "cost": 5},
        {"name": "w2", "pose": [4.5, 2.5, "-90deg"], "cost": 5},
    ],
    "steps": [{"feed": {"tanker": "tanker"}}],
}


@pytest.mark.parametrize("prefixed", [False, True], ids=["a tf each", "one tf"])
def test_three_robots_feed_on_odometry_scans_and_tf_alone(graph, prefixed):
    plan = graph.plan(FEED, autostart=True)
    floor, states = Floor(graph, prefixed, discs=[(2.4 + 1.05j, 0.15)]), graph.states()
    localized = floor.drivers["w2"]
    localized.localize(localized.pose)
    for name in floor.drivers:
        graph.start(plan[name])
    graph.start(plan["coordinator"], muster=80.0)
    wait_for(lambda: states and states[-1]["phase"] in ("done", "failed"), "the end", 150)
    assert (states[-1]["phase"], len(states[-1]["meetings"])) == ("done", 2), states[-1]
    assert floor.least_gap > 0
    for name, driver in floor.drivers.items():
        believed = complex(*states[-1]["robots"][name]["position"])
        assert believed == pytest.approx(driver.pose.position, abs=0.15)
        offered = {(e.header.frame_id, pose_of(e.pose.pose).position) for e in driver.offers}
        assert offered == (set() if driver is localized else {("map", driver.robot.start.position)})


def test_a_tf_pose_counts_only_while_its_localizer_lives_and_doctor_compares_mounts(graph):
    laser = {"fov": "360deg", "mount": [-0.04, 0, 0]}
    plan = graph.plan(trips([(1, 1, 0)], [(9, 0)], defaults={"laser": laser}))
    driver, states = Floor(graph, prefixed=True).drivers["r0"], graph.states()
    driver.localize(driver.pose)
    graph.start(plan["r0"])
    graph.start(plan["coordinator"])
    wait_for(lambda: states and states[-1]["robots"]["r0"]["state"] == "held", "a sound robot")
    said = command("doctor", graph.mission.path, "--wait", 4, env=graph.environment).stdout
    assert "laser mount, which wins: it has r0/lidar turned 90° from it" in said
    assert "no pose" not in said
    driver.correction = None
    wait_for(lambda: "localizer stopped" in states[-1]["robots"]["r0"]["reason"], "the fault")


def test_a_best_effort_volatile_pose_with_covariance_serves(graph):
    plan = graph.plan(trips([(0, 0, 0)], [(9, 0)]), autostart=True)
    bench = Bench(graph)
    bench.set("/r0/pose", None)
    bench.add("/r0/amcl_pose", PoseWithCovarianceStamped, PoseWithCovarianceStamped)
    graph.start(plan["r0"])
    graph.start(plan["coordinator"])
    bench.wait_until_driving()


def test_simulated_scans_land_on_the_walls_by_the_frames_and_the_model_has_no_other(graph):
    laser = {"fov": "200deg", "mount": [0.1, 0.05, "90deg"], "upside_down": True, "noise": 0}
    room = {"bounds": [0, 0, 5, 4]}
    plan = graph.plan(trips([(2, 1, 0.5)], [(3, 3)], world=room, defaults={"laser": laser}))
    edges, models = {}, {}

    def note(message):
        edges.update({each.child_frame_id: each for each in message.transforms})

    graph.node.create_subscription(TFMessage, "/tf", note, 10)
    graph.node.create_subscription(TFMessage, "/tf_static", note, LATCHED)
    scans = graph.listen(LaserScan, "/swarm/scans")
    graph.start(plan["simulator"])
    wait_for(lambda: scans and len(edges) == 3, "a scan and its frames")
    scan, frame, matrix = scans[-1], scans[-1].header.frame_id, np.eye(4)
    while frame != "map":
        frame, matrix = edges[frame].header.frame_id, matrix_of(edges[frame].transform) @ matrix
    assert complex(*matrix[:2, 3]) == pytest.approx(
        Pose(2 + 1j, 0.5).compose(Pose(0.1 + 0.05j)).position, abs=1e-6
    )
    angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    x, y = matrix[:2, :2] @ (scan.ranges * np.array([np.cos(angles), np.sin(angles)]))
    x, y = x + matrix[0, 3], y + matrix[1, 3]
    assert np.abs([x, x - 5, y, y - 4]).min(axis=0).max() < 0.01
    assert math.isclose(matrix[2, 2], -1)

    for owner in ("r0", "swarm"):
        graph.node.create_subscription(
            String, f"/{owner}/robot_description", lambda m, o=owner: models.update({o: m}), LATCHED
        )
    wait_for(lambda: len(models) == 2, "the models")
    links = {
        owner: {link.get("name") for link in ElementTree.fromstring(each.data).iter("link")}
        for owner, each in models.items()
    }
    assert links == {"r0": {"r0/base_link", "r0/laser"}, "swarm": {"map", *links["r0"]}}


def test_the_frames_of_a_simulated_amcl_carry_its_error_and_a_robot_drives_by_them(graph):
    plan = graph.plan(trips([(1, 1, 0.5)], [(3, 2)], profile="amcl"))
    heard, states = graph.listen(TFMessage, "/tf"), graph.states()
    for name in ("simulator", "r0", "coordinator"):
        graph.start(plan[name])
    # The drive takes three seconds, and discovery may take longer.
    wait_for(lambda: heard and states, "the frames")
    graph.call("/swarm/start")
    wait_for(lambda: states[-1]["phase"] in ("done", "failed"), "the end")
    assert states[-1]["phase"] == "done"
    corrections = [
        complex(each.transform.translation.x, each.transform.translation.y)
        for message in heard
        for each in message.transforms
        if each.header.frame_id == "map"
    ]
    # The truth would move the odom frame only by the wheels' drift, which is millimetres a tick.
    assert 0.02 < np.abs(np.diff(corrections)).max() < 0.5
