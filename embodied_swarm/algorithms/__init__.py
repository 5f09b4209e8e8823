"""The papers' mathematics, as plain functions on arrays. No module here knows of robots or ROS."""
