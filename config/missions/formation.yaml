# yaml-language-server: $schema=../mission.schema.json
# Six scattered Pioneers form a wedge 4 m wide. The team finds that the 1.2 m door is too narrow
# for it, files through, and spreads out again. While it drives, try:
#   ros2 topic pub --once /swarm/request std_msgs/String "data: '{shape: diamond}'"
version: 1
world:
  bounds: [-13, -5, 13, 5]
  obstacles:
    - {polygon: [[0, -5], [0.3, -5], [0.3, -0.6], [0, -0.6]]}
    - {polygon: [[0, 0.6], [0.3, 0.6], [0.3, 5], [0, 5]]}
defaults: {model: pioneer3dx}
robots:
  - {name: r1, pose: [-8, 0, 0]}
  - {name: r2, pose: [-8.5, 2.5, -90deg]}
  - {name: r3, pose: [-9, -2, 45deg]}
  - {name: r4, pose: [-11, 1, 0]}
  - {name: r5, pose: [-11.5, -3, 90deg]}
  - {name: r6, pose: [-11.5, 3.5, 180deg]}
steps:
  - formation: {leader: r1, shape: wedge, spacing: 1.13, goal: [11.5, 0], speed: 0.5}
