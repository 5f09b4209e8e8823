# yaml-language-server: $schema=../mission.schema.json
# Six steps in a row, on a Nav2 map of two halls with a door between them.
version: 1
world:
  map: ../../worlds/maps/two_halls.yaml
robots:
  - {name: tanker, pose: [-11.5, -4, 45deg], cost: 2}
  - {name: w1, pose: [-11, 2.5, 0], cost: 1.4}
  - {name: w2, pose: [-7, -5, 90deg], cost: 1}
  - {name: w3, pose: [-7.5, 3, -90deg], cost: 3}
  - {name: w4, pose: [-4, -3, 180deg], cost: 1.2}
steps:
  - feed: {tanker: tanker}
  - sort: {by: cost, reverse: true}
  - formation: {leader: w3, shape: wedge, goal: [3.5, 0]}
  - flock: {goal: [10, 3], link_range: 2.5}
  - reshape: {shape: circle, centre: [4.5, -2.5], radius: 2.5}
  - rendezvous: {}
