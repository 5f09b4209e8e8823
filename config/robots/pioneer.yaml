# yaml-language-server: $schema=../mission.schema.json
# Two Pioneers with forward lasers, each localized by AMCL. docs/how-to/robots.md starts their drivers.
version: 1
profile: amcl
world:
  map: ../../worlds/maps/two_halls.yaml  # Put the map that AMCL uses here.
defaults:
  model: pioneer3dx
  max_speed: 0.3
  laser: {fov: 180deg, beams: 181}  # Its mount comes from TF.
robots:
  - {name: p1, pose: [-11.5, -4, 0]}
  - {name: p2, pose: [-7, -5, 90deg]}
steps:
  - goto: {goals: {p1: [-10.5, -4], p2: [-7, -4]}}
