roadmap:
  vertices: {dock: [0, 0], sill: [2, 0], hall: [4, 0], shelf: [4, 3], bay: [8, 0], plug: [4, -3]}
  edges: [[dock, sill], [sill, hall], [hall, shelf], [hall, bay], [hall, plug]]
  chargers: [plug]
  parking: [bay, [0, 0]]
  no_waiting: [sill]
robots:
  - {name: tug, start: bay, goal: shelf, radius: 0.3, capabilities: [tow, lift],
     battery: {level: 60%, range: 8 km, standby: 10h, charge_time: 1h}}
  - {name: cart, start: dock, goal: plug, radius: 0.3, battery: {range: 500, charge_time: 60}}
tasks:
  - {id: rush, priority: 2, deadline: 2min, requires: [tow],
     stops: [{goal: shelf, cargo: pick}, {goal: dock, cargo: drop}]}
  - {id: overdue, priority: -1, deadline: 0, stops: [dock]}
events:
  - {at: 10, pause: tug}
  - {at: 40, resume: tug}
