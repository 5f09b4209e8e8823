# yaml-language-server: $schema=../mission.schema.json
# Three Pioneers cross the room in a wedge while two others change places across their path.
# Then all five gather.
version: 1
world:
  bounds: [-6, -4, 6, 4]
robots:
  - {name: r1, pose: [-3.5, 0, 0]}
  - {name: r2, pose: [-4.7, 1, 0]}
  - {name: r3, pose: [-4.7, -1, 0]}
  - {name: r4, pose: [0, 3, -90deg]}
  - {name: r5, pose: [1, -3, 90deg]}
steps:
  - parallel:
      - formation: {robots: [r1, r2, r3], leader: r1, shape: wedge, goal: [4.5, 0]}
      - goto: {goals: {r4: [1, -3], r5: [0, 3]}}
  - rendezvous: {}
