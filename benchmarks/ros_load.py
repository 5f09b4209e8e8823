"""What a controller process costs on a live ROS graph, against team size.

python benchmarks/ros_load.py [--teams 5 10 20] [--rate 10] [--seconds 30]

Beside it runs a bare rclpy node that only publishes a Twist at the same rate.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean

import psutil
from geometry_msgs.msg import Twist

from support.live import Graph, wait_for
from support.scenes import crossing

BARE = """
import sys, rclpy
from geometry_msgs.msg import Twist
rclpy.init()
node = rclpy.create_node("bare")
publisher = node.create_publisher(Twist, "bare", 1)
node.create_timer(1 / float(sys.argv[1]), lambda: publisher.publish(Twist()))
rclpy.spin(node)
"""


def measure(count: int, rate: float, seconds: float) -> str:
    mission = crossing(count, rate=rate)
    there = mission["steps"][0]
    back = {"goto": {"goals": {each["name"]: each["pose"][:2] for each in mission["robots"]}}}
    mission["steps"] = [there, back] * 50
    with tempfile.TemporaryDirectory() as folder, Graph(Path(folder)) as graph:
        nodes = {name: graph.start(each) for name, each in graph.plan(mission).items()}
        nodes["bare"] = graph.start([sys.executable, "-c", BARE, str(rate)])
        controllers = [f"r{index}" for index in range(count)]
        wait_for(
            lambda: all(nodes[n].log.read_text().endswith("ready\n") for n in controllers),
            "the team",
        )
        graph.call("/swarm/start")
        commands = [
            graph.listen(Twist, f"/{name}/cmd_vel", lambda _: 1) for name in controllers[:3]
        ]
        time.sleep(5)
        watched = {name: psutil.Process(node.pid) for name, node in nodes.items()}
        memory = max(watched[name].memory_info().rss for name in controllers)
        for each in watched.values():
            each.cpu_percent()
        for heard in commands:
            heard.clear()
        time.sleep(seconds)
        held = min(map(len, commands)) / seconds
        load = {name: each.cpu_percent() for name, each in watched.items()}
        after = max(watched[name].memory_info().rss for name in controllers)
        bare = watched["bare"].memory_info().rss
        for node in nodes.values():
            node.log.write_text("")
        nodes["bare"].kill()
    cells = [
        f"{count}",
        f"{held:.1f} of {rate:g}",
        f"{mean(load[name] for name in controllers):.1f}% ({load['bare']:.1f}%)",
        f"{memory / 1e6:.0f} → {after / 1e6:.0f} ({bare / 1e6:.0f})",
        f"{load['coordinator']:.0f}%",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--teams", type=int, nargs="+", default=[5, 10, 20])
    parser.add_argument("--rate", type=float, default=10)
    parser.add_argument("--seconds", type=float, default=30)
    options = parser.parse_args()
    print(
        "| robots | commands a second | a controller's share of a core (bare node's) "
        "| MB, start → end (bare) | coordinator |"
    )
    print("|---" * 5 + "|")
    for count in options.teams:
        print(measure(count, options.rate, options.seconds), flush=True)


if __name__ == "__main__":
    main()
