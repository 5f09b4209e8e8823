# yaml-language-server: $schema=../mission.schema.json
# Eight scattered Pioneers form a circle along the roots of a polynomial, and then pass a pillar
# into a grid by the best assignment. It does not matter who takes which place.
version: 1
world:
  bounds: [-9, -8, 14, 8]
  obstacles:
    - {circle: [6, 0], radius: 0.7}
defaults: {model: pioneer3dx}
robots:
  - {name: r1, pose: [-5, -3, 0]}
  - {name: r2, pose: [-4, 1, 90deg]}
  - {name: r3, pose: [-3, 4, 0]}
  - {name: r4, pose: [-2, -1, 180deg]}
  - {name: r5, pose: [-1, -4, 45deg]}
  - {name: r6, pose: [0, 0.5, 0]}
  - {name: r7, pose: [1.5, 4, -90deg]}
  - {name: r8, pose: [3, -2, 120deg]}
steps:
  - reshape: {shape: circle, radius: 2.5, method: polynomial}
  - reshape: {shape: grid, columns: 2, centre: [10, 0], spacing: 1.2}
  # Other places: `to: [[x, y], ...]`, or `to: places.csv`.
