# yaml-language-server: $schema=../mission.schema.json
# Seven Pioneers stretch a chain from a base, round two walls, with each link in line of sight.
# The coordinator rides on the base, and hears the others only through the chain.
version: 1
world:
  bounds: [0, 0, 13, 7]
  obstacles:
    - {polygon: [[4.5, 0], [5, 0], [5, 4.5], [4.5, 4.5]]}
    - {polygon: [[8.5, 2.5], [9, 2.5], [9, 7], [8.5, 7]]}
defaults: {model: pioneer3dx}
robots:
  - {name: base, pose: [1, 1, 45deg]}
  - {name: r1, pose: [2, 1, 90deg]}
  - {name: r2, pose: [3, 1, 90deg]}
  - {name: r3, pose: [1, 2, 45deg]}
  - {name: r4, pose: [2, 2, 45deg]}
  - {name: r5, pose: [3, 2, 90deg]}
  - {name: r6, pose: [2, 3, 45deg]}
  - {name: r7, pose: [3, 3, 45deg]}
simulator:
  radio: {range: 3.5, walls: true, mesh: true, coordinator: base}
steps:
  - relay: {base: base, goal: [11.5, 5], link_range: 3.5}
# To see the chain mend itself:
# events:
#   - {at: 16, fail: r4}
