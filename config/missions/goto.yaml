# yaml-language-server: $schema=../mission.schema.json
# Four Pioneers swap corners, round a pillar and a U-shaped wall.
version: 1
world:
  bounds: [-6, -4, 6, 4]
  obstacles:
    - {circle: [2.5, 0], radius: 0.6}
    - {polygon: [[-2, -1.5], [0, -1.5], [0, 1.5], [-2, 1.5], [-2, 1.1], [-0.4, 1.1], [-0.4, -1.1], [-2, -1.1]]}
robots:
  - {name: ada, pose: [-1.2, 0, 0]}
  - {name: bo, pose: [5, 0, 180deg]}
  - {name: cy, pose: [-5, 3, 0]}
  - {name: di, pose: [5, -3, 180deg]}
steps:
  - goto:
      goals: {ada: [5, 0, 180deg], bo: [-1.2, 0], cy: [5, -3], di: [-5, 3]}
