# yaml-language-server: $schema=../mission.schema.json
# Five scattered Pioneers form a wedge, file through a row of pillars and spread out again,
# all while the radio is dead. Followers know of their leaders only by their own senses, and the
# leader waits for those that it sees lag. The lasers correct the odometry by the pillars.
version: 1
sensing: {localization: odometry, share_poses: false}
world:
  bounds: [-12, -4.5, 12, 4.5]
  obstacles:
    - {circle: [0, 1.5], radius: 0.7}
    - {circle: [0, -1.5], radius: 0.7}
    - {circle: [0, 3.5], radius: 0.7}
    - {circle: [0, -3.5], radius: 0.7}
defaults: {model: pioneer3dx, laser: {fov: 360deg, beams: 360}}
robots:
  - {name: r1, pose: [-7, 0, 0]}
  - {name: r2, pose: [-7.5, 2, -90deg]}
  - {name: r3, pose: [-8, -1.5, 45deg]}
  - {name: r4, pose: [-9.5, 1, 180deg]}
  - {name: r5, pose: [-10, -2.5, 90deg]}
steps:
  # `autonomy` is the seconds for which the robots go on without hearing the coordinator.
  - formation: {leader: r1, shape: wedge, goal: [10, 0], autonomy: 120}
events:
  - {at: 3, blackout: 49}
