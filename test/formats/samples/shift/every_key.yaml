roadmap:
  vertices: {dock: [0, 0], hall: [4, 0], shelf: [4, 3], bay: [8, 0]}
  edges: [[dock, hall], [hall, shelf], [hall, bay]]
robots:
  - {name: tug, start: dock, goal: hall, start_time: 2, heading: 1.5, radius: 0.3, speed: 0.8, drive: holonomic, acceleration: 0.5}
  - {name: cart, start: [4, 3], radius: 0.25, pinned: true, closed: {vertices: [bay]}}
  - {name: spare, start: dock, radius: 0.25}
tasks:
  - {id: fetch, robot: tug, at: 5, pin: true, stops: [{goal: shelf, dwell: 3, heading: 0}, {goal: [0, 0]}]}
  - {id: 17, stops: [{goal: bay}]}
events:
  - {at: 50, open: {edges: [[hall, shelf]]}}
  - {at: 10, close: {edges: [[hall, shelf]]}}
  - {at: 12, breakdown: tug}
  - {at: 13, silence: tug}
  - {at: 14, put_down: {robot: tug, place: [1, 0.5], heading: 0}}
  - {at: 15, repair: tug}
  - {at: 20, join: spare}
  - {at: 30, leave: spare}
  - {at: 40, join: {robot: spare, place: bay}}
  - {at: 45, cancel: 17}
closed: {vertices: [bay]}
