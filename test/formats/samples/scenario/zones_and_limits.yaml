roadmap:
  vertices: {dock: [0, 0], gate: [4, 0], hall: [8, 0], bay: [4, 3]}
  edges: [[dock, gate], [gate, hall], [gate, bay]]
  zones:
    door: {vertices: [gate], edges: [[hall, gate]]}
robots:
  - {name: tug, start: dock, goal: hall, radius: 0.3, drive: differential, heading: 1.5}
  - {name: cart, start: bay, goal: dock, radius: 0.3, acceleration: 0.4, turn_rate: .inf}
