# yaml-language-server: $schema=../mission.schema.json
# Two TurtleBot 3 Burgers, each localized by AMCL. docs/how-to/robots.md starts their drivers.
version: 1
profile: amcl
world:
  map: ../../worlds/maps/two_halls.yaml  # Put the map that AMCL uses here.
defaults:
  model: turtlebot3_burger
  laser: {fov: 360deg}  # Its mount comes from TF.
robots:
  - {name: tb1, pose: [-11.5, -4, 0]}
  - {name: tb2, pose: [-7, -5, 90deg]}
steps:
  - goto: {goals: {tb1: [-10.5, -4], tb2: [-7, -4]}}
