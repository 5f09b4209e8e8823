# yaml-language-server: $schema=../mission.schema.json
# Two tankers keep twelve Pioneers charged for an hour, while those do other jobs.
# The file gives them none: examples/job_stream.py does, or `embodied-swarm submit`.
# For the usual practice, take the tankers out and write `tankers: []`.
version: 1
world:
  bounds: [-20, -12, 20, 12]
  obstacles:
    - {polygon: [[-12, 6.5], [-8, 6.5], [-8, 8.5], [-12, 8.5]]}      # racks
    - {polygon: [[-3, 6.5], [1, 6.5], [1, 8.5], [-3, 8.5]]}
    - {polygon: [[6, 6.5], [10, 6.5], [10, 8.5], [6, 8.5]]}
    - {polygon: [[-12, -8.5], [-8, -8.5], [-8, -6.5], [-12, -6.5]]}
    - {polygon: [[-3, -8.5], [1, -8.5], [1, -6.5], [-3, -6.5]]}
    - {polygon: [[6, -8.5], [10, -8.5], [10, -6.5], [6, -6.5]]}
    - {circle: [-10, 0], radius: 0.6}                                # pillars
    - {circle: [-1, 0], radius: 0.6}
    - {circle: [8, 0], radius: 0.6}
    - {polygon: [[13, 3], [20, 3], [20, 3.3], [13, 3.3]]}            # partitions
    - {polygon: [[13, -3.3], [20, -3.3], [20, -3], [13, -3]]}
defaults:
  model: pioneer3dx
  battery: {capacity: 720, idle_drain: 0.1}     # a metre costs 1
robots:
  - {name: t1, pose: [-17, 2.5, 0], battery: {capacity: 1000, idle_drain: 0.1}}
  - {name: t2, pose: [-17, -2.5, 0], battery: {capacity: 1000, idle_drain: 0.1}}
  - {name: w1, pose: [-13, 5, 0]}
  - {name: w2, pose: [2, 5, 90deg]}
  - {name: w3, pose: [11, 10, 180deg]}
  - {name: w4, pose: [14, 10, -90deg]}
  - {name: w5, pose: [-13, -2, 0]}
  - {name: w6, pose: [2, 2, 180deg]}
  - {name: w7, pose: [5, 2, -90deg]}
  - {name: w8, pose: [14, 0, 0]}
  - {name: w9, pose: [-7, -10, 90deg]}
  - {name: w10, pose: [-4, -10, 0]}
  - {name: w11, pose: [11, -5, 180deg]}
  - {name: w12, pose: [14, -10, 0]}
steps:
  - service:
      tankers: [t1, t2]
      depot: [-18, 0]
      duration: 3600
