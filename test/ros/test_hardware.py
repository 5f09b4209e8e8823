"""What real robots bring: bases, tags, lasers, batteries; and the doctor that looks at them."""

import math
import sys
from itertools import count

import numpy as np
import pytest

from support.live import wait_for
from support.runs import command
from support.scenes import trips, write

pytest.importorskip("rclpy")
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped, Twist
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import BatteryState, CameraInfo
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from embodied_swarm.ros.conversions import fix_of
from support.bench import Bench
from support.lockstep_bench import LockstepBench

pytestmark = pytest.mark.ros


def start(graph, mission):
    plan = graph.plan(mission, autostart=True)
    graph.start(plan["r0"])
    graph.start(plan["coordinator"])


def test_auto_finds_a_stamped_base_on_topics_of_its_own(graph):
    topics = {"cmd_vel": "/bases/{name}/cmd", "odom": "wheels/odom"}
    bench = Bench(graph, stamped=True, cmd_vel="/bases/r0/cmd", odom="/r0/wheels/odom")
    bench.add("/r0/battery_state", BatteryState, lambda: BatteryState(percentage=42.0))
    states = graph.states()
    start(graph, trips([(0, 0, 0)], [(9, 0)], defaults={"topics": topics}))
    bench.wait_until_driving()
    wait_for(lambda: states and states[-1]["robots"]["r0"]["charge"] == 0.42, "the charge")


def test_auto_leaves_a_tool_for_the_base_that_comes_later(graph):
    echo = (
        "import rclpy; from geometry_msgs.msg import Twist; rclpy.init();"
        "node = rclpy.create_node('_echo');"
        "node.create_subscription(Twist, '/r0/cmd_vel', lambda _: print('heard', flush=True), 1);"
        "rclpy.spin(node)"
    )
    tool = graph.start([sys.executable, "-c", echo])
    start(graph, trips([(0, 0, 0)], [(9, 0)]))
    wait_for(lambda: "heard" in tool.log.read_text(), "a command for the tool")
    Bench(graph, stamped=True).wait_until_driving()


def test_an_amcl_pose_gives_its_deviation_along_the_worst_axis():
    message = PoseWithCovarianceStamped()
    message.pose.pose.orientation.w = 1.0
    turn = np.array([[0.6, -0.8], [0.8, 0.6]])
    covariance = np.diag([0, 0, 0, 0, 0, 0.05**2])
    covariance[:2, :2] = turn @ np.diag([0.3**2, 0.1**2]) @ turn.T
    message.pose.covariance = covariance.ravel()
    fix = fix_of(message, 0.0)
    assert (fix.deviation, fix.heading_deviation) == pytest.approx((0.3, 0.05))


def test_a_camera_without_a_detector_does_not_count(graph):
    mission = trips([(0, 0, 0), (50, 50)], [(9, 0)], sensing={"share_poses": False})
    mission["robots"][1]["tags"] = [{"frame": "marker_7", "mount": [0, 0, 0.3, 0]}]
    bench, states = LockstepBench(graph), graph.states()
    bench.add("/r0/camera_info", CameraInfo, CameraInfo)
    wheels = TFMessage(transforms=[TransformStamped(child_frame_id="base_link")])
    bench.add("/r0/tf", TFMessage, lambda: wheels)
    bench.start(mission, muster=0)
    wait_for(lambda: states and "camera" in states[-1]["robots"]["r0"]["reason"], "the fault")
    assert set(bench.next_commands(10)) == {(0, 0)}
    result = command("doctor", graph.mission.path, "--wait", 4, env=graph.environment)
    assert "/r0/tf carries no tag of the mission" in result.stdout
    detector = graph.publisher(TFMessage, "/r0/tf")
    wait_for(
        lambda: detector.publish(TFMessage()) or bench.commands[-1] != (0, 0), "the robot to drive"
    )
    assert (0, 0) not in bench.next_commands(15)
    graph.node.destroy_publisher(detector)
    wait_for(lambda: bench.commands[-1] == (0, 0), "the robot to stand")


def test_a_laser_keeps_a_robot_off_what_no_map_has(graph):
    world = {"obstacles": [{"circle": [2, 0], "radius": 0.5, "mapped": False}]}
    summary = graph.run(trips([(0, 0, 0)], [(4, 0)], world=world, defaults={"laser": {}}), speed=2)
    assert summary.robots["r0"].distance > 4.2


def test_tags_on_tf_steer_a_robot_and_bad_ones_cause_no_lurch(graph):
    mission = trips([(0, 0, 0), (50, 50)], [(9, 0)], sensing={"share_poses": False})
    mission["robots"][0]["camera"] = {"mount": [0.2, 0, 0.3, 0]}
    mission["robots"][1]["tags"] = [{"frame": "tag36h11:7", "mount": [-0.25, 0, 0.3, "180deg"]}]

    def tag(name="tag36h11:7", right=0.3, ahead=1.6, slant=0.0):
        seen = TransformStamped(child_frame_id=name)
        seen.transform.translation.x, seen.transform.translation.z = right, ahead
        turn = math.pi + slant
        seen.transform.rotation.y, seen.transform.rotation.w = (
            math.sin(turn / 2),
            math.cos(turn / 2),
        )
        return TFMessage(transforms=[seen])

    bench = LockstepBench(graph)
    bench.add("/r0/tf", TFMessage, TFMessage)
    bench.start(mission, muster=0)
    bench.wait_until_driving()
    assert {each.turn_rate for each in bench.next_commands(5)} == {0}
    bench.set("/r0/tf", tag)
    bench.next_commands(25)
    # A robot on blocks does not turn, so it is sent its turn in pulses, and only their mean tells.
    speed, turn_rate = np.mean(bench.next_commands(15), axis=0).real
    assert turn_rate > 0.15, "it turns left, from a robot ahead on its right"
    frames = count()
    bad = {
        1: tag(slant=1.0),
        4: tag(slant=math.pi),
        7: tag(right=-0.2, ahead=0.5),
        10: tag("marker_9", 0.0, 0.4),
    }
    bench.set("/r0/tf", lambda: bad.get(next(frames)) or tag())
    speeds, turn_rates = np.array(bench.next_commands(15)).real.T
    assert speeds == pytest.approx(speed, abs=0.1)
    assert turn_rates.min() >= 0
    assert turn_rates.mean() == pytest.approx(turn_rate, abs=0.2)
    assert bench.ticks_until_zero(lambda: bench.set("/r0/tf", lambda: tag("odom"))) <= 5


def test_the_doctor_finds_nothing_wrong_with_a_sound_team(graph):
    for process in graph.plan(trips([(0, 0, 0)], [(1, 0)])).values():
        graph.start(process)
    result = command("doctor", graph.mission.path, "--wait", 60, env=graph.environment)
    assert (result.returncode, result.stdout) == (0, "coordinator: ok\nr0: ok\nNo problems.\n")


def test_the_doctor_names_each_fault_of_each_robot(graph):
    mission = trips([(0, y, 0) for y in range(5)], [(9, 0)])
    plan, node = graph.plan(mission), graph.node
    Bench(graph, "r1").skew = 5
    node.create_publisher(PoseStamped, "/r2/odom", 1)
    node.create_subscription(String, "/r2/cmd_vel", print, 1)
    node.create_publisher(PoseWithCovarianceStamped, "/r3/amcl_pose", 1)
    latching = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    node.create_subscription(Twist, "/r3/cmd_vel", print, latching)
    other = write(graph.folder, {**mission, "rate": 11}, "other.yaml")
    nodes = [
        graph.start(plan["coordinator"]),
        graph.start(plan["r1"], mission=str(other)),
        graph.start(plan["r4"], use_sim_time=True),
    ]
    wait_for(lambda: all(each.log.read_text() for each in nodes), "the nodes")
    result = command("doctor", graph.mission.path, "--wait", 7, env=graph.environment)
    assert result.returncode == 1
    for line in [
        "r0: no odometry: nobody publishes /r0/odom",
        "r0: nobody listens to /r0/cmd_vel",
        "r1: skewed clock: the stamps of /r1/odom are ",
        "r1: its controller runs another mission file than the coordinator's",
        "r2: no odometry: type mismatch: /r2/odom is geometry_msgs/msg/PoseStamped",
        "r2: type mismatch: the base takes std_msgs/msg/String",
        "/r3/amcl_pose has a publisher, and is silent; TF does not connect map to base_link",
        "r3: QoS mismatch on /r3/cmd_vel",
        "r4: /r4/swarm_controller has use_sim_time, and there is no /clock",
    ]:
        assert line in result.stdout
