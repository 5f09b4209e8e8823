"""The agent that runs on each robot: perception, controller, avoidance, drive, safety."""
