# yaml-language-server: $schema=../mission.schema.json
# Four Pioneers stretch a chain from a base while the radio is dead. Nobody has a station: all make
# for the goal, and each stops where its link towards the base is taut.
version: 1
world:
  obstacles:
    - {circle: [4.5, 2.2], radius: 1.2}
    - {circle: [7.5, -0.8], radius: 0.4}
sensing: {localization: odometry, share_poses: false}
# Odometry drifts, and a laser keeps each robot off the pillars.
defaults: {laser: {range: 3, fov: 180deg}}
robots:
  - {name: base, pose: [0, 0, 0]}
  - {name: r1, pose: [0.6, -1, 45deg]}
  - {name: r2, pose: [1, 0.9, 0]}
  - {name: r3, pose: [1.7, -0.6, 90deg]}
  - {name: r4, pose: [2.2, 0.5, -45deg]}
steps:
  - relay:
      base: base
      goal: [9, 3]
      link_range: 3
      method: switched
      stations: false
      autonomy: 60    # seconds for which the robots go on without hearing the coordinator
events:
  - {at: 3, blackout: 14}
