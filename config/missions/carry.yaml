# yaml-language-server: $schema=../mission.schema.json
# Two Pioneers take a load past a pillar and through a door too narrow to pass abreast.
# It needs the extra `optimal` (CasADi) where the coordinator runs.
version: 1
world:
  bounds: [-4, -2.5, 3, 2.5]
  obstacles:
    - {polygon: [[-0.1, -2.5], [0.1, -2.5], [0.1, 0.3], [-0.1, 0.3]]}
    - {polygon: [[-0.1, 1.2], [0.1, 1.2], [0.1, 2.5], [-0.1, 2.5]]}
    - {circle: [-1.4, -1], radius: 0.3}
robots:
  - {name: left, pose: [-3, -0.5, 0]}
  - {name: right, pose: [-3, -1.5, 0]}
steps:
  - carry:
      to: {left: [2.2, -1, -90deg], right: [1.2, -1, -90deg]}
      separation: [0.9, 1.1]   # between centres: what the arms can take up
      load_mass: 2             # sets the forces on <robot>/grasp_force
