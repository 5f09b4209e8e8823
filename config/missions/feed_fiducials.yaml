# yaml-language-server: $schema=../mission.schema.json
# A tanker meets five Pioneers while the radio is dead. They know of each other only by fiducials,
# and each steers by the bearings of its neighbours in the queue.
version: 1
sensing: {localization: odometry, share_poses: false}
robots:
  - {name: tanker, pose: [-7, -1, 0], cost: 2}
  - {name: w1, pose: [-4, 3, -90deg], cost: 1.5}
  - {name: w2, pose: [-1, -3, 90deg]}
  - {name: w3, pose: [2, 3, 180deg], cost: 5}
  - {name: w4, pose: [4, -2.5, 90deg], cost: 1.5}
  - {name: w5, pose: [7, 2, 180deg], cost: 3}
steps:
  # `autonomy` is the seconds for which the robots go on without hearing the coordinator.
  - feed: {tanker: tanker, method: embodied, order: given, autonomy: 120}
events:
  - {at: 3, blackout: 36}
