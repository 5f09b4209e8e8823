# yaml-language-server: $schema=../mission.schema.json
# Ten Pioneers gather where it costs the team least to drive.
# By straight lines that place would be inside the pillar; by routes it is beside it.
version: 1
world:
  bounds: [-10, -8, 10, 8]
  obstacles:
    - {circle: [0.5, 0.5], radius: 1.5}
    - {polygon: [[-5, -8], [-4.6, -8], [-4.6, -1], [-5, -1]]}
    - {polygon: [[4, 3], [10, 3], [10, 3.4], [4, 3.4]]}
defaults: {model: pioneer3dx}
robots:
  - {name: r1, pose: [-8, -6, 90deg]}
  - {name: r2, pose: [-8, 1, 0], cost: 1.5}      # energy per metre; the default is 1
  - {name: r3, pose: [-6, 6, -45deg]}
  - {name: r4, pose: [-2, -6, 90deg], cost: 2}
  - {name: r5, pose: [-1, 6.5, -90deg], cost: 2}
  - {name: r6, pose: [3, -6.5, 120deg]}
  - {name: r7, pose: [8, 6, 180deg], cost: 1.5}
  - {name: r8, pose: [8, 1, 180deg], cost: 2}
  - {name: r9, pose: [8, -5, 150deg]}
  - {name: r10, pose: [3, 6, -90deg]}
steps:
  - rendezvous: {method: optimal}                # or local, or centroid
