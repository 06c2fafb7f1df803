# The demo's warehouse: 18 m by 12 m, with five small robots and three large ones.
# Three of them have batteries to watch.
roadmap:
  vertices:
    south0: [1.5, 2.5]
    south1: [4, 2.5]
    south2: [6.5, 2.5]
    south3: [9, 2.5]
    south4: [11.5, 2.5]
    south5: [14, 2.5]
    south6: [16.5, 2.5]
    middle0: [1.5, 6]
    middle1: [4, 6]
    middle2: [6.5, 6]
    middle3: [9, 6]
    middle4: [11.5, 6]
    middle5: [14, 6]
    middle6: [16.5, 6]
    north0: [1.5, 9.5]
    north1: [4, 9.5]
    north2: [6.5, 9.5]
    north3: [9, 9.5]
    north4: [11.5, 9.5]
    north5: [14, 9.5]
    north6: [16.5, 9.5]
    dock1: [4, 1]
    dock2: [6.5, 1]
    dock3: [9, 1]
    dock4: [11.5, 1]
    dock5: [14, 1]
    pack1: [4, 11]
    pack2: [6.5, 11]
    pack3: [9, 11]
    pack4: [11.5, 11]
    pack5: [14, 11]
    shelf_a1: [4, 4.5]
    shelf_a2: [6.5, 4.5]
    shelf_a3: [11.5, 4.5]
    shelf_a4: [14, 4.5]
    shelf_b1: [4, 7.5]
    shelf_b2: [6.5, 7.5]
    shelf_b3: [11.5, 7.5]
    shelf_b4: [14, 7.5]
  edges:
    - [south0, south1]
    - [south1, south2]
    - [south2, south3]
    - [south3, south4]
    - [south4, south5]
    - [south5, south6]
    - [middle0, middle1]
    - [middle1, middle2]
    - [middle2, middle3]
    - [middle3, middle4]
    - [middle4, middle5]
    - [middle5, middle6]
    - [north0, north1]
    - [north1, north2]
    - [north2, north3]
    - [north3, north4]
    - [north4, north5]
    - [north5, north6]
    - [south3, middle3]
    - [middle3, north3]
    # The outer aisles are one-way.
    - {from: north0, to: middle0, one_way: true}
    - {from: middle0, to: south0, one_way: true}
    - {from: south6, to: middle6, one_way: true}
    - {from: middle6, to: north6, one_way: true}
    # Docks, packing tables and shelves are dead ends.
    - [south1, dock1]
    - [south2, dock2]
    - [south3, dock3]
    - [south4, dock4]
    - [south5, dock5]
    - [north1, pack1]
    - [north2, pack2]
    - [north3, pack3]
    - [north4, pack4]
    - [north5, pack5]
    - [middle1, shelf_a1]
    - [middle2, shelf_a2]
    - [middle4, shelf_a3]
    - [middle5, shelf_a4]
    - [middle1, shelf_b1]
    - [middle2, shelf_b2]
    - [middle4, shelf_b3]
    - [middle5, shelf_b4]
  chargers: [dock1, dock2]
  parking: [dock3, dock4, dock5]
  obstacles:
    # Walls
    - [[0, 0], [18, 0], [18, 0.2], [0, 0.2]]
    - [[0, 11.8], [18, 11.8], [18, 12], [0, 12]]
    - [[0, 0.2], [0.2, 0.2], [0.2, 11.8], [0, 11.8]]
    - [[17.8, 0.2], [18, 0.2], [18, 11.8], [17.8, 11.8]]
    # Racks, each with two bays
    - [[2.4, 3.3], [8.1, 3.3], [8.1, 5.2], [7.2, 5.2], [7.2, 3.8], [5.8, 3.8],
       [5.8, 5.2], [4.7, 5.2], [4.7, 3.8], [3.3, 3.8], [3.3, 5.2], [2.4, 5.2]]
    - [[9.9, 3.3], [15.6, 3.3], [15.6, 5.2], [14.7, 5.2], [14.7, 3.8], [13.3, 3.8],
       [13.3, 5.2], [12.2, 5.2], [12.2, 3.8], [10.8, 3.8], [10.8, 5.2], [9.9, 5.2]]
    - [[2.4, 8.7], [8.1, 8.7], [8.1, 6.8], [7.2, 6.8], [7.2, 8.2], [5.8, 8.2],
       [5.8, 6.8], [4.7, 6.8], [4.7, 8.2], [3.3, 8.2], [3.3, 6.8], [2.4, 6.8]]
    - [[9.9, 8.7], [15.6, 8.7], [15.6, 6.8], [14.7, 6.8], [14.7, 8.2], [13.3, 8.2],
       [13.3, 6.8], [12.2, 6.8], [12.2, 8.2], [10.8, 8.2], [10.8, 6.8], [9.9, 6.8]]
robots:
  - {name: ant, start: dock1, goal: pack5, radius: 0.25, speed: 1.0,
     battery: {range: 4km, charge_time: 10min}}
  - {name: bee, start: dock2, goal: shelf_b3, radius: 0.25, speed: 1.0}
  - {name: cricket, start: dock4, goal: shelf_a1, radius: 0.25, speed: 1.0,
     battery: {range: 4km, charge_time: 10min, level: 35%}}
  - {name: firefly, start: dock5, goal: pack1, radius: 0.25, speed: 1.0}
  - {name: moth, start: pack2, goal: shelf_a4, radius: 0.25, speed: 1.0}
  - {name: bison, start: dock3, goal: pack3, radius: 0.4, speed: 0.8}
  - {name: moose, start: pack4, goal: dock2, radius: 0.4, speed: 0.8,
     battery: {range: 3km, charge_time: 10min, level: 50%}}
  - {name: rhino, start: shelf_b1, goal: dock4, radius: 0.4, speed: 0.8}
