"""Shared poses go from robot to robot, and the common topic serves other programs."""

import json

import pytest

from support.live import wait_for
from support.scenes import trips

pytest.importorskip("rclpy")
from std_msgs.msg import String

from support.bench import Bench

pytestmark = pytest.mark.ros


def test_the_common_topic_carries_poses_both_ways_and_only_for_other_programs(graph):
    """r0 and r1 are controllers. r2 is a program that speaks the first release's format."""
    plan = graph.plan(trips([(0, 0, 0), (0, 5, 0), (9, 9, 0)], [(0, 0)]))
    for name in ("r0", "r1"):
        Bench(graph, name)
        graph.start(plan[name])
    statuses = graph.listen(
        String, "/swarm/status", lambda message: json.loads(message.data)["body"], best_effort=True
    )

    def hears():
        return next((set(each["hears"]) for each in statuses[::-1] if each["name"] == "r0"), set())

    wait_for(lambda: hears() == {"r1"}, "r0 to hear r1")
    assert graph.node.count_subscribers("/swarm/poses") == 0

    common = graph.listen(String, "/swarm/poses", lambda m: json.loads(m.data), best_effort=True)
    wait_for(lambda: {each["from"] for each in common} == {"r0", "r1"}, "both robots' poses")
    pose = {"position": [9, 9], "heading": 0, "velocity": [0, 0], "turn_rate": 0, "doubt": 0.01}
    assert pose.keys() <= common[0]["body"].keys()

    publisher, sent = graph.publisher(String, "/swarm/poses", listeners=3), []

    def speak():
        sent.append(common[0] | {"from": "r2", "seq": len(sent), "body": pose | {"name": "r2"}})
        publisher.publish(String(data=json.dumps(sent[-1])))
        return hears() == {"r1", "r2"}

    wait_for(speak, "r0 to hear the other program")
    graph.node.destroy_publisher(publisher)
    wait_for(lambda: graph.node.count_subscribers("/swarm/poses") == 1, "the robots to leave")
