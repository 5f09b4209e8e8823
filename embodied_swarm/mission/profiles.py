"""Profiles: the senses, bases and radios of real labs, as defaults under a mission's own keys.

A profile says which sensors a robot has, and how the simulator errs. Its errors all lie under
`simulator`, which no agent reads. `docs/reference/missions.md` gives the source of each figure.
"""

from __future__ import annotations

from typing import Literal, get_args

from embodied_swarm.mission.document import Node, parse

ProfileName = Literal["mocap", "amcl", "tags"]
PROFILE_NAMES: tuple[str, ...] = get_args(ProfileName)

_LASER = "{range: 8, fov: 360deg, beams: 360, noise: 0.01}"
_REAL_ROBOT = """
  lag: 0.25
  dead_band: 0.03
  odometry_scale: 0.01
  odometry_drift: 0.5deg
  lidar: {rate: 5, delay: 0.1, miss: 0.03}
  radio: {delay: 0.02, spikes: 0.05, loss: 0.1, burst: 0.5}
"""
_PROFILES = {
    "amcl": f"""
sensing: {{fiducials: {{enabled: false}}}}
simulator:
  position_noise: 0.05
  heading_noise: 1.5deg
  pose_correlation: 0.9
  pose_interval: [0.25, 0.2]
  pose_delay: 0.15
{_REAL_ROBOT}""",
    "tags": f"""
sensing:
  localization: odometry
  share_poses: false
  fiducials: {{fov: 66deg, range: 5}}
simulator:
  camera:
    rate: 5
    delay: 0.1
    miss: 0.1
    range_bias: [0.03, -0.06]
    range_noise: 0.01
    bearing_noise: 0.5deg
    heading_noise: 10deg
    flips: 0.1
{_REAL_ROBOT}""",
}


def with_profile(root: Node) -> Node:
    """A mission's document with the defaults of its profile filled in."""
    chosen = _at(root, "profile")
    if chosen is None or (name := str(chosen.value).strip().lower()) not in _PROFILES:
        return root
    defaults = parse(_PROFILES[name], name)
    # A noise that the mission gives its fiducials overrides the profile's camera too.
    for key in _entries(_at(root, "sensing", "fiducials")):
        if key.endswith("_noise"):
            _entries(_at(defaults, "simulator", "camera")).pop(key, None)
    root, laser = _under(root, defaults, chosen.line), parse(_LASER, name)
    robots = _at(root, "robots")
    if robots is None or not isinstance(robots.value, list):
        return root
    equipped = []
    for robot in robots.value:
        keys = _entries(_at(root, "defaults")) | _entries(robot)
        is_ideal = "model" in keys and str(keys["model"].value).strip().lower() == "point"
        has_none = "laser" in keys and keys["laser"].value is None
        if isinstance(robot.value, dict) and not (is_ideal or has_none):
            robot = _with_key(robot, "laser", _under(keys.get("laser"), laser, chosen.line))
        equipped.append(robot)
    return _with_key(root, "robots", Node(robots.line, equipped, robots.key_line))


def _under(written: Node | None, default: Node, line: int) -> Node:
    """`written`, with each key that it lacks taken from `default` and put on `line`."""
    if not isinstance(default.value, dict):
        return written or Node(line, default.value, line)
    if written is not None and not isinstance(written.value, dict | None):
        return written
    merged = written or Node(line, {}, line)
    for key, each in default.value.items():
        merged = _with_key(merged, key, _under(_at(merged, key), each, line))
    return merged


def _with_key(node: Node, key: str, value: Node) -> Node:
    return Node(node.line, _entries(node) | {key: value}, node.key_line)


def _entries(node: Node | None) -> dict[str, Node]:
    return node.value if node is not None and isinstance(node.value, dict) else {}


def _at(root: Node, *path: str) -> Node | None:
    node: Node | None = root
    for key in path:
        node = _entries(node).get(key)
    return node
