"""Writes a mission's Gazebo world and bridge file. Nothing here needs Gazebo or ROS."""
