# yaml-language-server: $schema=../mission.schema.json
# Six Pioneers sort themselves while the radio is dead. They know of each other only by fiducials,
# and each steers by its two neighbours in the order.
version: 1
sensing: {localization: odometry, share_poses: false}
robots:
  - {name: r4, pose: [0, 0, 90deg]}
  - {name: r6, pose: [1.6, 0, 90deg]}
  - {name: r2, pose: [3.2, 0, 90deg]}
  - {name: r5, pose: [4.8, 0, 90deg]}
  - {name: r1, pose: [6.4, 0, 90deg]}
  - {name: r3, pose: [8, 0, 90deg]}
steps:
  # `autonomy` is the seconds for which the robots go on without hearing the coordinator.
  - sort: {order: [r1, r2, r3, r4, r5, r6], method: toda, autonomy: 120}
events:
  - {at: 3, blackout: 33}
