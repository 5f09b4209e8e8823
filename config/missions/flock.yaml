# yaml-language-server: $schema=../mission.schema.json
# Eight Pioneers pass a pillar that would split them, then a door, and never break into parts.
# The simulated radio reaches no farther than a link, so a broken link would lose messages.
version: 1
world:
  bounds: [-8, -4.5, 10, 4.5]
  obstacles:
    - {circle: [-1.5, 0], radius: 1.2}
    - {polygon: [[3, -4.5], [3.3, -4.5], [3.3, -0.7], [3, -0.7]]}
    - {polygon: [[3, 0.7], [3.3, 0.7], [3.3, 4.5], [3, 4.5]]}
defaults: {model: pioneer3dx}
robots:
  - {name: r1, pose: [-4.5, 2.0, 0]}
  - {name: r2, pose: [-4.2, 0.5, 0]}
  - {name: r3, pose: [-4.4, -1.0, 0]}
  - {name: r4, pose: [-4.8, -2.4, 0]}
  - {name: r5, pose: [-6.2, 2.2, 0]}
  - {name: r6, pose: [-5.9, 0.7, 0]}
  - {name: r7, pose: [-6.1, -0.8, 0]}
  - {name: r8, pose: [-6.6, -2.2, 0]}
simulator:
  radio: {range: 2.5, walls: true, mesh: true, coordinator: r1}
steps:
  - flock: {goal: [7, 0], link_range: 2.5}
