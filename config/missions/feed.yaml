# yaml-language-server: $schema=../mission.schema.json
# A tanker meets each of ten Pioneers on the least total energy.
# `cost` is energy per metre: cheap workers come to the tanker, and costly ones wait for it.
version: 1
world:
  bounds: [-10, -10, 10, 10]
defaults: {model: pioneer3dx}
robots:
  - {name: tanker, pose: [-8, -7, 45deg], cost: 2}
  - {name: w1, pose: [-8, 1, 0]}
  - {name: w2, pose: [-2, -8, 90deg], cost: 1.5}
  - {name: w3, pose: [-6, 7, -90deg], cost: 1.2}
  - {name: w4, pose: [-3, -2, 180deg], cost: 4}
  - {name: w5, pose: [0, 8, 0]}
  - {name: w6, pose: [1, 3, 30deg], cost: 3}
  - {name: w7, pose: [3, -6, 90deg]}
  - {name: w8, pose: [7, 7, 180deg], cost: 1.5}
  - {name: w9, pose: [8, -4, 120deg], cost: 1.2}
  - {name: w10, pose: [7, 1, -60deg], cost: 2.5}
steps:
  - feed: {tanker: tanker}
