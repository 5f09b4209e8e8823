# yaml-language-server: $schema=../mission.schema.json
# Seven Pioneers gather while the radio is dead. They know of each other only by fiducials, and
# at the start each sees only some of the others.
version: 1
sensing: {localization: odometry, share_poses: false}
robots:
  - {name: r1, pose: [-7, 2, 0]}
  - {name: r2, pose: [-5, -4, 90deg], cost: 1.5}
  - {name: r3, pose: [-2, 4.5, 180deg]}
  - {name: r4, pose: [-1, -1, 45deg], cost: 2}
  - {name: r5, pose: [3, -5, 0]}
  - {name: r6, pose: [4, 4, -90deg], cost: 1.2}
  - {name: r7, pose: [7, -1, 90deg]}
steps:
  # `autonomy` is the seconds for which the robots go on without hearing the coordinator.
  - rendezvous: {method: local, autonomy: 120}
events:
  - {at: 3, blackout: 20}
