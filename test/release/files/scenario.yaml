version: 1
roadmap:
  frame: site
  vertices: {dock: [0, 0], hall: [4, 0], shelf: [4, 3], bay: [8, 0], lift: [8, 3]}
  edges:
    - [dock, hall]
    - {from: hall, to: shelf, speed_limit: 0.5, clearance: 0.9}
    - [hall, bay]
    - {from: bay, to: lift, one_way: true}
    - [lift, shelf]
  obstacles:
    - [[5, 1], [7, 1], [7, 2], [5, 2]]
robots:
  - {name: tug, start: dock, goal: bay, radius: 0.3, speed: 1.0, start_time: 0.5}
  - {name: cart, start: bay, goal: [0, 0.5], radius: 0.25, speed: 0.8, closed: {vertices: [lift]}}
closed: {edges: [[lift, shelf]]}
