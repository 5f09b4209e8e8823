"""The built-in simulator: bodies, sensors, radio, and the loop that hosts agents in one process."""
