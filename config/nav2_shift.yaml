# The shift of `make demo-nav2`. Each task fetches from a shelf, and several share each station.
roadmap: warehouse.yaml
robots:
  - {name: ant, start: dock1, radius: 0.25, speed: 1.0}
  - {name: bee, start: dock2, radius: 0.25, speed: 1.0}
  - {name: cricket, start: dock4, radius: 0.25, speed: 1.0}
  - {name: firefly, start: middle0, radius: 0.25, speed: 1.0}
  - {name: moth, start: pack2, radius: 0.25, speed: 1.0}
  - {name: bison, start: dock3, radius: 0.35, speed: 0.8}
  - {name: moose, start: pack4, radius: 0.35, speed: 0.8}
  - {name: rhino, start: middle6, radius: 0.35, speed: 0.8}
tasks:
  - {id: t01, robot: ant, stops: [{goal: shelf_a3, dwell: 2, heading: 1.57}, {goal: pack1, dwell: 1}]}
  - {id: t02, robot: bee, stops: [{goal: shelf_b4, dwell: 2, heading: -1.57}, {goal: pack3, dwell: 1}]}
  - {id: t03, robot: cricket, stops: [{goal: shelf_a1, dwell: 2, heading: 1.57}, {goal: pack1, dwell: 1}]}
  - {id: t04, robot: firefly, stops: [{goal: shelf_b3, dwell: 2, heading: -1.57}, {goal: pack1, dwell: 1}]}
  - {id: t05, robot: moth, stops: [{goal: shelf_a3, dwell: 2, heading: 1.57}, {goal: pack5, dwell: 1}]}
  - {id: t06, robot: bison, stops: [{goal: shelf_a1, dwell: 2, heading: 1.57}, {goal: pack5, dwell: 1}]}
  - {id: t07, robot: moose, stops: [{goal: shelf_a1, dwell: 2, heading: 1.57}, {goal: dock5, dwell: 1}]}
  - {id: t08, robot: rhino, stops: [{goal: shelf_b3, dwell: 2, heading: -1.57}, {goal: pack3, dwell: 1}]}
  - {id: t09, robot: ant, stops: [{goal: shelf_a3, dwell: 2, heading: 1.57}, {goal: pack5, dwell: 1}]}
  - {id: t10, robot: bee, stops: [{goal: shelf_b1, dwell: 2, heading: -1.57}, {goal: dock3, dwell: 1}]}
  - {id: t11, robot: cricket, stops: [{goal: shelf_b4, dwell: 2, heading: -1.57}, {goal: dock3, dwell: 1}]}
  - {id: t12, robot: firefly, stops: [{goal: shelf_a2, dwell: 2, heading: 1.57}, {goal: pack3, dwell: 1}]}
  - {id: t13, robot: moth, stops: [{goal: shelf_b3, dwell: 2, heading: -1.57}, {goal: pack1, dwell: 1}]}
  - {id: t14, robot: bison, stops: [{goal: shelf_b1, dwell: 2, heading: -1.57}, {goal: pack5, dwell: 1}]}
  - {id: t15, robot: moose, stops: [{goal: shelf_b2, dwell: 2, heading: -1.57}, {goal: dock1, dwell: 1}]}
  - {id: t16, robot: rhino, stops: [{goal: shelf_b3, dwell: 2, heading: -1.57}, {goal: dock1, dwell: 1}]}
  - {id: t17, robot: ant, stops: [{goal: shelf_b2, dwell: 2, heading: -1.57}, {goal: pack3, dwell: 1}]}
  - {id: t18, robot: bee, stops: [{goal: shelf_b3, dwell: 2, heading: -1.57}, {goal: pack1, dwell: 1}]}
  - {id: t19, robot: cricket, stops: [{goal: shelf_a1, dwell: 2, heading: 1.57}, {goal: dock1, dwell: 1}]}
  - {id: t20, robot: firefly, stops: [{goal: shelf_b4, dwell: 2, heading: -1.57}, {goal: dock5, dwell: 1}]}
  - {id: t21, robot: moth, stops: [{goal: shelf_b2, dwell: 2, heading: -1.57}, {goal: dock5, dwell: 1}]}
  - {id: t22, robot: bison, stops: [{goal: shelf_a1, dwell: 2, heading: 1.57}, {goal: dock1, dwell: 1}]}
  - {id: t23, robot: moose, stops: [{goal: shelf_a4, dwell: 2, heading: 1.57}, {goal: pack5, dwell: 1}]}
  - {id: t24, robot: rhino, stops: [{goal: shelf_a3, dwell: 2, heading: 1.57}, {goal: dock1, dwell: 1}]}
