"""Each fault, with real processes.

Delays are counted in commands, not seconds: at 10 Hz, two commands to move are 0.2 s.
"""

import json
import math
import signal

import pytest

from embodied_swarm import Summary
from support.blackouts import FIDUCIALS_ALONE
from support.live import wait_for
from support.runs import install_behavior
from support.scenes import trips

pytest.importorskip("rclpy")
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from embodied_swarm.ros.conversions import stamp_of
from embodied_swarm.ros.graph import latched
from support.bench import Bench, with_nan
from support.lockstep_bench import LockstepBench

pytestmark = pytest.mark.ros

FAR = trips([(0, 0, 0)], [(500, 0)])


def driving(graph, mocap=True, **options):
    """A controller and a coordinator, with a robot on the bench under way."""
    plan = graph.plan(FAR, autostart=True, **options)
    bench, states = Bench(graph), graph.states()
    bench.set("/r0/pose", PoseStamped if mocap else None)
    nodes = {name: graph.start(plan[name]) for name in ("r0", "coordinator")}
    wait_for(lambda: states, "the first state")
    return bench, states, plan, nodes


def robot(states, name="r0"):
    return states[-1]["robots"][name]


def test_a_stop_is_prompt_and_outlasts_a_restart_of_the_coordinator(graph):
    bench, states, plan, nodes = driving(graph)
    stop = graph.client("/swarm/stop")
    graph.call("/swarm/start")  # An answer shows that discovery is over.
    bench.wait_until_driving()
    assert bench.ticks_until_zero(lambda: graph.call(stop)) <= 2
    wait_for(lambda: robot(states)["state"] == "stopped", "the robot to report the stop")
    nodes["coordinator"].kill()
    bench.commands.clear()
    reborn = graph.start(plan["coordinator"])
    wait_for(
        lambda: "stopped" in reborn.log.read_text(), "the new coordinator to learn of the stop"
    )
    bench.next_commands(10)
    assert set(bench.commands) == {(0, 0)}
    graph.call("/swarm/start")
    bench.wait_until_driving()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signalled_controller_sends_zero_last(graph, number):
    bench, _, _, nodes = driving(graph)
    bench.wait_until_driving()
    assert bench.ticks_until_zero(lambda: nodes["r0"].send_signal(number)) <= 2
    assert nodes["r0"].wait(30) == 0
    assert bench.commands[-1] == (0, 0)
    assert "Traceback" not in nodes["r0"].log.read_text()


CRASHING = """
import time
from dataclasses import dataclass
from embodied_swarm.extending import Controller, Direction, Director, Intent, Step, Task

@dataclass(frozen=True)
class Rush(Task):
    def controller(self, robot, scene):
        return Rusher(robot, scene)

class Rusher(Controller):
    def step(self, task, view):
        if view.charge is not None:
            if view.charge < 0.5:
                time.sleep(1.0)
                return Intent(1 + 0j)
            raise RuntimeError("a bug")
        return Intent(1 + 0j)

class Rushing(Director):
    def step(self, team):
        return Direction({name: Rush() for name in team.members})

@dataclass(frozen=True, kw_only=True)
class Crash(Step):
    kind = "crash"
    def plan(self, scene):
        return {}
    def director(self, scene, planner):
        return Rushing(self, scene, planner)
"""


def test_an_exception_in_a_controller_sends_zero_last(graph):
    from sensor_msgs.msg import BatteryState

    install_behavior(graph.folder, graph.environment, "crash", "crashing:Crash", CRASHING)
    plan, bench = graph.plan(FAR, autostart=True), Bench(graph)
    graph.mission.path.write_text(json.dumps({**FAR, "steps": [{"crash": {}}]}))
    controller = graph.start(plan["r0"])
    graph.start(plan["coordinator"])
    bench.add("/r0/battery_state", BatteryState, lambda: BatteryState(percentage=math.nan))
    bench.wait_until_driving()
    assert (
        bench.ticks_until_zero(
            lambda: bench.set("/r0/battery_state", lambda: BatteryState(percentage=0.5))
        )
        <= 2
    )
    assert controller.wait(30) == 1
    assert bench.commands[-1] == (0, 0)
    assert "RuntimeError: a bug" in controller.log.read_text()


def test_a_controller_that_takes_long_leaves_its_robot_standing_and_reporting(graph):
    from sensor_msgs.msg import BatteryState

    install_behavior(graph.folder, graph.environment, "crash", "crashing:Crash", CRASHING)
    plan, bench = graph.plan(FAR, autostart=True), Bench(graph)
    graph.mission.path.write_text(json.dumps({**FAR, "steps": [{"crash": {}}]}))
    graph.start(plan["r0"])
    graph.start(plan["coordinator"])
    bench.wait_until_driving()
    statuses = graph.listen(String, "/swarm/status", best_effort=True)
    wait_for(lambda: statuses, "a status")
    bench.add("/r0/battery_state", BatteryState, lambda: BatteryState(percentage=0.1))
    wait_for(lambda: '"charge":0.1' in statuses[-1].data, "the charge that slows it")
    wait_for(lambda: bench.commands[-1] == (0, 0), "a zero")
    before = len(statuses)
    wait_for(lambda: len(statuses) > before + 8, "more statuses")
    assert set(bench.commands[-6:]) == {(0, 0)}
    assert "finding its route" in statuses[-1].data


def test_silent_or_nan_sensors_stop_a_robot_until_they_recover(graph):
    bench, states, _, _ = driving(graph)
    for topic, kind, fault, reason in [
        ("/r0/odom", Odometry, None, "no odometry"),
        ("/r0/pose", PoseStamped, None, "no pose"),
        ("/r0/odom", Odometry, with_nan(Odometry), "odometry holds NaN"),
        ("/r0/pose", PoseStamped, with_nan(PoseStamped), "pose holds NaN"),
    ]:
        bench.wait_until_driving()
        assert bench.ticks_until_zero(lambda: bench.set(topic, fault)) <= 5  # noqa: B023
        wait_for(lambda: reason in robot(states)["reason"], reason)  # noqa: B023
        bench.set(topic, kind)
    bench.wait_until_driving()


def test_amcl_may_be_silent_at_rest_but_not_while_the_robot_drives(graph):
    amcl = graph.node.create_publisher(PoseWithCovarianceStamped, "/r0/amcl_pose", latched())
    first = PoseWithCovarianceStamped()
    first.pose.pose.position.y = 0.5
    amcl.publish(first)
    bench, states, _, _ = driving(graph, mocap=False)
    rolling = Odometry()

    def roll():
        rolling.twist.twist.linear.x = bench.commands[-1].velocity.real if bench.commands else 0.0
        rolling.pose.pose.position.x += 0.05 * rolling.twist.twist.linear.x
        return rolling

    bench.set("/r0/odom", roll)
    wait_for(lambda: robot(states)["position"][1] == pytest.approx(0.5, abs=0.05), "AMCL's pose")
    wait_for(lambda: "AMCL pose is out of date" in robot(states)["reason"], "the pose to expire")
    assert rolling.pose.pose.position.x > 2.0
    amcl.publish(first)
    bench.wait_until_driving()


def test_wrong_stamps_and_bad_team_messages_have_no_effect(graph):
    orders = graph.listen(
        String, "/swarm/orders/r0", lambda message: message.data, best_effort=True
    )
    bench, states = LockstepBench(graph), graph.states()
    nodes = bench.start(FAR)
    topics = ["orders/r0", "status", "poses", "request"]
    publishers = [graph.publisher(String, f"/swarm/{topic}") for topic in topics]
    bench.wait_until_driving()
    wait_for(lambda: orders and '"mode":"run"' in orders[-1], "an order")
    stale = orders[-1].replace('"mode":"run"', '"mode":"stop"')
    newer = stale.replace('"version":1', '"version":2').replace('"seq":', '"seq":999')
    for skew, text in [
        (5, stale),
        (-1e7, newer),
        (0, "\\x00{"),
        (0, "[" * 9999),
        (0, '{"version":1}'),
    ]:
        bench.skew = skew
        for publisher in publishers * 5:
            publisher.publish(String(data=text))
        assert (0, 0) not in bench.next_commands(6)
    wait_for(lambda: states, "a state")
    assert (states[-1]["phase"], robot(states)["state"]) == ("running", "moving")
    for node in nodes.values():
        assert 1 <= node.log.read_text().count("ignoring") <= 8


def test_a_robot_drives_on_when_the_clock_jumps_back(graph):
    bench = LockstepBench(graph)
    bench.start(FAR)
    bench.wait_until_driving()
    bench.set_clock(5.0)
    assert (0, 0) not in bench.next_commands(10)


def test_a_clock_that_pauses_or_jumps_back_only_pauses_the_mission(graph):
    bench, states, _, _ = driving(graph, use_sim_time=True)
    now = [1000.0]

    def tick():
        now[0] += 0.05
        return Clock(clock=stamp_of(now[0]))

    bench.add("/clock", Clock, tick)
    bench.wait_until_driving()
    now[0] = 5.0
    bench.next_commands(10)
    bench.set("/clock", lambda: Clock(clock=stamp_of(now[0])))
    # One zero may be a late tick's, from before the pause.
    wait_for(lambda: set(bench.commands[-5:]) == {(0, 0)}, "the robot to stand")
    assert set(bench.next_commands(20)) == {(0, 0)}
    assert states[-1]["time"] == states[-4]["time"] < 60
    bench.set("/clock", tick)
    bench.wait_until_driving()
    assert (states[-1]["phase"], states[-1]["lost"]) == ("running", [])


def test_the_team_goes_on_without_missing_robots_and_one_rejoins(graph):
    starts, out = [(0, 0, 0), (2, 0, 0), (0, 3, 0)], graph.folder / "out"
    mission = trips(starts, [(5, 0), (2, -3), (12, 3)], sensing={"fiducials": {"range": 0.1}})
    plan, states = graph.plan(mission, autostart=True, out=out, speed=2.0), graph.states()
    nodes = {name: graph.start(plan[name]) for name in ("simulator", "r0", "r2")}
    graph.start(plan["coordinator"], muster=1)
    wait_for(lambda: states and robot(states, "r2")["position"][0] > 1, "r2 to set off")
    nodes["r2"].kill()
    wait_for(lambda: "r2" in states[-1]["lost"], "r2 to be lost")
    graph.start(plan["r2"])
    assert nodes["simulator"].wait(90) == 0
    summary = Summary.load(out / "summary.json")
    assert (summary.ok, summary.lost, summary.contacts) == (True, ("r1",), 0)
    assert "without r1" in summary.reason
    assert summary.robots["r0"].distance > 5
    assert summary.robots["r2"].distance == pytest.approx(12, abs=0.5)


def test_robots_with_autonomy_feed_while_the_coordinator_is_dead_and_tell_the_next(graph):
    places = {"tanker": [0, 0, 0], "w1": [4, 1], "w2": [6, -2]}
    robots = [{"name": name, "pose": pose} for name, pose in places.items()]
    step = {"tanker": "tanker", "method": "embodied", "order": "given", "autonomy": 300}
    mission = {"robots": robots, "sensing": FIDUCIALS_ALONE, "steps": [{"feed": step}]}
    plan, states = graph.plan(mission, autostart=True, speed=2.0), graph.states()
    nodes = {name: graph.start(process) for name, process in plan.items()}
    wait_for(lambda: states and states[-1]["robots"]["tanker"]["position"][0] > 0.1, "a start")
    nodes["coordinator"].kill()
    assert not states[-1]["meetings"]
    odometry = graph.listen(Odometry, "/tanker/odom", best_effort=True)
    heard = graph.listen(String, "/swarm/status", lambda message: message.data, best_effort=True)
    wait_for(lambda: odometry and any('"done"' in each for each in heard[-9:]), "the tanker's end")
    wait_for(lambda: odometry[-1].twist.twist.linear.x == 0, "the tanker to stand")
    there = odometry[-1].pose.pose.position
    graph.start(plan["coordinator"], autostart=False)
    wait_for(lambda: states[-1]["phase"] == "done", "the end")
    assert [each["worker"] for each in states[-1]["meetings"]] == ["w1", "w2"]
    assert odometry[-1].pose.pose.position == there


def test_a_killed_coordinator_goes_on_from_where_it_was(graph):
    places = {"tanker": [0, 0, 0], "w1": [2.5, 0], "w2": [6, 1], "w3": [3, 3]}
    robots = [{"name": name, "pose": pose} for name, pose in places.items()]
    steps = [
        {"goto": {"goals": {"tanker": [0.5, 0]}}},
        {"feed": {"tanker": "tanker", "order": "given"}},
    ]
    out, states = graph.folder / "out", graph.states()
    plan = graph.plan({"robots": robots, "steps": steps}, autostart=True, out=out, speed=2.0)
    nodes = {name: graph.start(process) for name, process in plan.items()}
    wait_for(lambda: states and states[-1]["meetings"], "the first meeting")
    first = states[-1]["meetings"][0]
    wait_for(lambda: states[-1]["time"] > first["time"] + 1.5, "the tanker to drive on")
    nodes["coordinator"].kill()
    for name in places:
        log = nodes[name].log
        wait_for(lambda: log.read_text().endswith("hears no coordinator\n"), "a halt")  # noqa: B023
    graph.start(plan["coordinator"], autostart=False)
    assert nodes["simulator"].wait(90) == 0
    summary = Summary.load(out / "summary.json")
    assert (summary.ok, summary.contacts) == (True, 0)
    assert [step.kind for step in summary.steps] == ["goto", "feed"]
    assert [each.worker for each in summary.meetings] == ["w1", "w2", "w3"]
    assert summary.meetings[0].time == first["time"]
