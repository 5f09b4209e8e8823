# yaml-language-server: $schema=../mission.schema.json
# Six Pioneers queue for a charger at the left end of their line: the emptiest goes first.
# With `method: toda` they sort themselves by sight of two neighbours each, as in Litus's thesis.
version: 1
world:
  bounds: [-6, -4, 16, 10]
defaults: {model: pioneer3dx}
sensing:
  fiducials: {range: 20}  # so that `toda` sees along the whole line
robots:
  - {name: r1, pose: [0, 0, 180deg], battery: {capacity: 1000, charge: 0.7}}
  - {name: r2, pose: [2, 0, 180deg], battery: {capacity: 1000, charge: 0.9}}
  - {name: r3, pose: [4, 0, 180deg], battery: {capacity: 1000, charge: 0.3}}
  - {name: r4, pose: [6, 0, 180deg], battery: {capacity: 1000, charge: 0.8}}
  - {name: r5, pose: [8, 0, 180deg], battery: {capacity: 1000, charge: 0.2}}
  - {name: r6, pose: [10, 0, 180deg], battery: {capacity: 1000, charge: 0.5}}
steps:
  - sort: {by: battery, method: direct}
