"""The ROS half of a stand-in for ros_gz_bridge. It takes the same `config_file`."""

import subprocess
import sys
import threading
from pathlib import Path

import rclpy
import yaml
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

from embodied_swarm.ros.conversions import stamp_of
from embodied_swarm.ros.executor import Executor

KINDS = {"Clock": Clock, "Odometry": Odometry, "PoseStamped": PoseStamped, "Twist": Twist}


def to_ros(lines, publishers):
    for line in lines:
        index, seconds, *numbers = line.split()
        publisher, stamp = publishers[int(index)], stamp_of(float(seconds))
        message = publisher.msg_type()
        if publisher.msg_type is Clock:
            message.clock = stamp
        else:
            x, y, z, w, forward, sideways = map(float, numbers)
            message.header.stamp, pose = stamp, getattr(message.pose, "pose", message.pose)
            pose.position.x, pose.position.y, pose.orientation.z, pose.orientation.w = x, y, z, w
            if publisher.msg_type is Odometry:
                message.twist.twist.linear.x, message.twist.twist.linear.y = forward, sideways
        publisher.publish(message)


def main():
    rclpy.init()
    node = rclpy.create_node("relay")
    entries = yaml.safe_load(Path(node.declare_parameter("config_file", "").value).read_text())
    words = [
        word
        for each in entries
        for word in (each["gz_type_name"].split(".")[-1], each["gz_topic_name"])
    ]
    half = subprocess.Popen(
        [sys.argv[1], *words], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )

    def to_gazebo(index):
        return lambda m: print(
            index, m.linear.x, m.linear.y, m.angular.z, file=half.stdin, flush=True
        )

    publishers = {}
    for index, entry in enumerate(entries):
        kind, topic = KINDS[entry["ros_type_name"].split("/")[-1]], entry["ros_topic_name"]
        if entry["direction"] == "GZ_TO_ROS":
            publishers[index] = node.create_publisher(kind, topic, 10)
        else:
            node.create_subscription(kind, topic, to_gazebo(index), 10)
    threading.Thread(target=to_ros, args=(half.stdout, publishers), daemon=True).start()
    executor = Executor(node)
    try:
        while rclpy.ok():
            executor.run_once(0.1)
    finally:
        half.kill()


if __name__ == "__main__":
    main()
