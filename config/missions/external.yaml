# yaml-language-server: $schema=../mission.schema.json
# For 20 s, r1 follows whatever is published on /r1/cmd_vel_in, while two others cross the room.
# Without such commands it stands still. docs/how-to/own-controller.md shows how to send them.
version: 1
world:
  bounds: [-5, -4, 5, 4]
  obstacles:
    - {circle: [0, 0], radius: 0.5}
defaults:
  laser: {fov: 360deg, beams: 360}
robots:
  - {name: r1, pose: [-3, 0, 0]}
  - {name: r2, pose: [-2, 3, -90deg]}
  - {name: r3, pose: [2, -3, 90deg]}
steps:
  - parallel:
      - external: {robots: [r1], duration: 20}
      - goto: {goals: {r2: [-2, -3], r3: [2, 3]}}
