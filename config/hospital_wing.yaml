# A small building: three levels, two lifts and three doors.
#     ccbs operate config/hospital_wing.yaml --show wing.html
roadmap:
  levels:
    basement:
      vertices:
        kitchen: [0, 4]
        laundry: [5, 0]
        store: [5, 8]
        b_west: [5, 4]
        b_lobby: [10, 4]
        b_east: [14, 4]
        b_beds: [10, 7]
        b_goods: [14, 7]
        dock1: [10, 1]
        dock2: [12, 1]
        dock3: [14, 1]
        b_middle: [12, 4]
      edges:
        - [kitchen, b_west]
        - [laundry, b_west]
        - [store, b_west]
        - [b_west, b_lobby]
        - [b_lobby, b_middle]
        - [b_middle, b_east]
        - [b_lobby, b_beds]
        - [b_east, b_goods]
        - [b_lobby, dock1]
        - [b_middle, dock2]
        - [b_east, dock3]
      parking: [dock1, dock2, dock3]
    ground:
      vertices:
        pharmacy: [0, 4]
        lab: [5, 8]
        reception: [14, 0]
        g_west: [5, 4]
        g_lobby: [10, 4]
        g_east: [14, 4]
        g_beds: [10, 7]
        g_goods: [14, 7]
      edges:
        - [pharmacy, g_west]
        - [lab, g_west]
        - [g_west, g_lobby]
        - [g_lobby, g_east]
        - [g_east, reception]
        - [g_lobby, g_beds]
        - [g_east, g_goods]
    wards:
      vertices:
        ward_a: [0, 8]
        ward_b: [0, 0]
        nurses: [14, 0]
        w_end: [0, 4]
        w_west: [5, 4]
        w_lobby: [10, 4]
        w_east: [14, 4]
        w_beds: [10, 7]
        w_goods: [14, 7]
      edges:
        - [ward_a, w_end]
        - [ward_b, w_end]
        - [w_end, w_west]
        - [w_west, w_lobby]
        - [w_lobby, w_east]
        - [w_east, nurses]
        - [w_lobby, w_beds]
        - [w_east, w_goods]
  lifts:
    beds: {cabins: [b_beds, g_beds, w_beds]}
    goods: {cabins: [b_goods, g_goods, w_goods], door_time: 3, floor_time: 4}
  doors:
    kitchen_door: {edges: [[kitchen, b_west]]}
    pharmacy_door: {edges: [[pharmacy, g_west]], time: 6}
    fire_door: {edges: [[w_west, w_lobby]]}
robots:
  - {name: ant, start: dock1, radius: 0.35}
  - {name: bee, start: dock2, radius: 0.35}
  - {name: cat, start: dock3, radius: 0.35}
tasks:
  - {id: lunch_a, stops: [{goal: kitchen, dwell: 5, cargo: pick}, {goal: ward_a, dwell: 5, cargo: drop}]}
  - {id: medicine, stops: [{goal: pharmacy, dwell: 5, cargo: pick}, {goal: nurses, dwell: 5, cargo: drop}]}
  - {id: linen, stops: [{goal: laundry, dwell: 5, cargo: pick}, {goal: ward_b, dwell: 5, cargo: drop}]}
  - {id: samples, at: 60, stops: [{goal: nurses, dwell: 5, cargo: pick}, {goal: lab, dwell: 5, cargo: drop}]}
  - {id: trays, at: 90, stops: [{goal: ward_a, dwell: 5, cargo: pick}, {goal: kitchen, dwell: 5, cargo: drop}]}
  - {id: post, at: 120, stops: [{goal: reception, dwell: 5, cargo: pick}, {goal: store, dwell: 5, cargo: drop}]}
events:
  - {at: 100, breakdown: goods}  # Nobody tells the fleet. It finds out, and takes the other lift.
  - {at: 220, repair: goods}
