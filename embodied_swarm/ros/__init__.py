"""The ROS 2 hosts. `processes` and `supervisor` work without ROS; the rest import rclpy."""
