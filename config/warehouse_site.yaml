# The warehouse as a working site, with chargers, parking and batteries. See docs/operator.md.
roadmap:
  file: warehouse.yaml
  chargers: [dock1, dock2]
  parking: [dock3, dock4, dock5, pack1]
robots:
  - {name: ant, start: dock1, radius: 0.25, battery: {level: 0.35, range: 1500, charge_time: 240}}
  - {name: bee, start: dock2, radius: 0.25, battery: {level: 0.9, range: 1500, charge_time: 240}}
  - {name: cricket, start: dock3, radius: 0.25, battery: {level: 0.7, range: 1500, charge_time: 240}}
  - {name: firefly, start: dock4, radius: 0.25, battery: {level: 0.5, range: 1500, charge_time: 240}}
  - {name: bison, start: dock5, radius: 0.35, speed: 0.8, capabilities: [pallet],
     battery: {level: 0.8, range: 2000, charge_time: 360}}
  - {name: moose, start: pack1, radius: 0.35, speed: 0.8, capabilities: [pallet],
     battery: {level: 0.6, range: 2000, charge_time: 360}}
tasks:
  - {id: order-1, deadline: 120, stops: [{goal: shelf_a1, cargo: pick, dwell: 3}, {goal: pack4, cargo: drop, dwell: 3}]}
  - {id: order-2, deadline: 120, stops: [{goal: shelf_b3, cargo: pick, dwell: 3}, {goal: pack2, cargo: drop, dwell: 3}]}
  - {id: order-3, deadline: 120, stops: [{goal: shelf_a4, cargo: pick, dwell: 3}, {goal: pack3, cargo: drop, dwell: 3}]}
  - {id: order-4, deadline: 120, stops: [{goal: shelf_b2, cargo: pick, dwell: 3}, {goal: pack5, cargo: drop, dwell: 3}]}
  - {id: order-5, deadline: 180, requires: [pallet],
     stops: [{goal: shelf_a2, cargo: pick, dwell: 5}, {goal: pack5, cargo: drop, dwell: 5}]}
  - {id: order-6, deadline: 180, requires: [pallet],
     stops: [{goal: shelf_b4, cargo: pick, dwell: 5}, {goal: pack3, cargo: drop, dwell: 5}]}
