version: 1
team: lab
rate: 10
world:
  bounds: [-6, -6, 6, 6]
  obstacles:
    - {circle: [3, 3], radius: 0.5}
    - {polygon: [[-5, 4], [-4, 4], [-4, 5]], mapped: false}
defaults: {model: pioneer3dx, battery: {capacity: 100, charge: 0.8}}
robots:
  - {name: tanker, pose: [0, 0, 90deg], cost: 2}
  - {name: w1, pose: [2, 0, 3], max_speed: 0.5, cmd_vel: twist_stamped, topics: {odom: wheels}}
sensing:
  localization: global
  share_poses: true
  fiducials: {range: 8, fov: 360deg, bearing_noise: 3deg, range_noise: 0.015}
events:
  - {at: 1, command: pause}
  - {at: 1.5, command: start}
steps:
  - feed: {tanker: tanker, order: given, meet_range: 0.3}
  - goto: {goals: {tanker: [0, 1, 90deg]}, timeout: 30}
