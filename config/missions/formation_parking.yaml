# yaml-language-server: $schema=../mission.schema.json
# Example 1 of Desai's chapter 6: a triangle parks 5 m to its left. The leader's path comes from
# the optimal-motion planner, which needs CasADi, and the followers keep l = √2 m and ψ = ±135°.
version: 1
robots:
  - {name: r1, pose: [0, 0, 0]}
  - {name: r2, pose: [-1, 1, 0]}
  - {name: r3, pose: [-1, -1, 0]}
steps:
  - formation:
      leader: r1
      offsets: {r2: [-1, 1], r3: [-1, -1]}
      graph: {r2: [r1], r3: [r1]}
      goal: [0, 5, 0]
      planner: optimal
      turn_radius: 2
