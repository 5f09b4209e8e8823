# yaml-language-server: $schema=../mission.schema.json
# Five Pioneers flock between pillars while the radio is dead. They know of each other only by
# fiducials, and each keeps its neighbours in range and in sight.
version: 1
world:
  obstacles:
    - {circle: [2, 1.2], radius: 0.4}
    - {circle: [4, -0.7], radius: 0.5}
    - {circle: [1.5, -2], radius: 0.3}
    - {circle: [5.5, 2.2], radius: 0.3}
sensing: {localization: odometry, share_poses: false}
# Odometry drifts, and a laser keeps each robot off the pillars.
defaults: {laser: {range: 3, fov: 180deg}}
robots:
  - {name: r1, pose: [-0.5, 0, 0]}
  - {name: r2, pose: [-1.3, 1.1, -45deg]}
  - {name: r3, pose: [-1.8, -0.7, 90deg]}
  - {name: r4, pose: [-2.7, 0.6, 0]}
  - {name: r5, pose: [-3.3, -0.8, 45deg]}
steps:
  # `autonomy` is the seconds for which the robots go on without hearing the coordinator.
  - flock: {goal: [8, 0], link_range: 2.5, method: switched, autonomy: 90}
events:
  - {at: 3, blackout: 28}
