"""The released import path of `embodied_swarm.behavior_api.control`."""

from embodied_swarm.behavior_api.control import Controller, Intent, Task, Track, View

__all__ = ["Controller", "Intent", "Task", "Track", "View"]
