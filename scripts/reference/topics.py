"""A robot's topics, from the mission key that renames them."""

from embodied_swarm.mission.typed import keys_of
from embodied_swarm.mission.wiring import Topics
from scripts.reference.markup import table


def page() -> list[str]:
    rows = (
        (f"`{name}`", f"`/ROBOT/{key.field.default}`", key.field.metadata["doc"])
        for name, key in keys_of(Topics).items()
    )
    return [
        "# Robot topics",
        "These are the topics by which a robot's controller meets its drivers and your own nodes. "
        "The robot key `topics` renames any of them. A name is relative to the robot's namespace "
        "unless it starts with a slash, and `{name}` in it stands for the robot's name.",
        table(("key of `topics`", "default topic", "type and purpose"), rows),
        "[The ROS interface](ros.md) says how each is used, and lists the team's own topics and "
        "services.",
    ]
