# One floor of a hospital, from six in the morning to nine at night. See docs/day.md.
starts_at: "06:00"

roadmap:
  vertices:
    # The main corridor, and the service corridor behind it.
    {main1: [0, 0], main2: [10, 0], main3: [20, 0], main4: [30, 0], main5: [40, 0],
     back1: [0, 8], back2: [10, 8], back3: [20, 8], back4: [30, 8], back5: [40, 8],
     kitchen: [-4, 0], laundry: [-4, 8], pharmacy: [10, -4], lab: [30, 12],
     ward_a: [20, -4], ward_b: [30, -4], ward_c: [44, 0], dock1: [44, 8], dock2: [40, 12],
     bay1: [0, 11], bay2: [10, 11], bay3: [0, -3], bay4: [20, 11]}
  edges:
    [[main1, main2], [main2, main3], [main3, main4], [main4, main5],
     [back1, back2], [back2, back3], [back3, back4], [back4, back5],
     [main1, back1], [main3, back3], [main5, back5],
     [kitchen, main1], [laundry, back1], [pharmacy, main2], [lab, back4],
     [ward_a, main3], [ward_b, main4], [ward_c, main5], [dock1, back5], [dock2, back5],
     [bay1, back1], [bay2, back2], [bay3, main1], [bay4, back3]]
  parking: [bay1, bay2, bay3, bay4]
  no_waiting: [main3]  # the way to the stairs
  groups: {docks: [dock1, dock2]}

robots:
  - {name: ada, start: bay1, radius: 0.35, speed: 1.2}
  - {name: ben, start: bay2, radius: 0.35, speed: 1.2}
  - {name: cas, start: bay3, radius: 0.35, speed: 1.2}
  - {name: dot, start: bay4, radius: 0.35, speed: 1.2, capabilities: [locker]}

action_times: {hitch: 20, unhitch: 15}

tasks:
  - id: breakfast_a
    at: "07:00"
    stops:
      - {goal: kitchen, dwell: 1 min}
      - {goal: ward_a, wait: true, prompt: take the meals, timeout: 5 min, on_timeout: continue}
  - {id: breakfast_trays_a, at: "08:15", after: [breakfast_a], stops: [{goal: ward_a, dwell: 30}, {goal: kitchen, dwell: 30}]}
  - id: breakfast_b
    at: "07:00"
    stops:
      - {goal: kitchen, dwell: 1 min}
      - {goal: ward_b, wait: true, prompt: take the meals, timeout: 5 min, on_timeout: continue}
  - {id: breakfast_trays_b, at: "08:15", after: [breakfast_b], stops: [{goal: ward_b, dwell: 30}, {goal: kitchen, dwell: 30}]}
  - id: breakfast_c
    at: "07:00"
    stops:
      - {goal: kitchen, dwell: 1 min}
      - {goal: ward_c, wait: true, prompt: take the meals, timeout: 5 min, on_timeout: continue}
  - {id: breakfast_trays_c, at: "08:15", after: [breakfast_c], stops: [{goal: ward_c, dwell: 30}, {goal: kitchen, dwell: 30}]}
  - id: lunch_a
    at: "12:00"
    stops:
      - {goal: kitchen, dwell: 1 min}
      - {goal: ward_a, wait: true, prompt: take the meals, timeout: 5 min, on_timeout: continue}
  - {id: lunch_trays_a, at: "13:15", after: [lunch_a], stops: [{goal: ward_a, dwell: 30}, {goal: kitchen, dwell: 30}]}
  - id: lunch_b
    at: "12:00"
    stops:
      - {goal: kitchen, dwell: 1 min}
      - {goal: ward_b, wait: true, prompt: take the meals, timeout: 5 min, on_timeout: continue}
  - {id: lunch_trays_b, at: "13:15", after: [lunch_b], stops: [{goal: ward_b, dwell: 30}, {goal: kitchen, dwell: 30}]}
  - id: lunch_c
    at: "12:00"
    stops:
      - {goal: kitchen, dwell: 1 min}
      - {goal: ward_c, wait: true, prompt: take the meals, timeout: 5 min, on_timeout: continue}
  - {id: lunch_trays_c, at: "13:15", after: [lunch_c], stops: [{goal: ward_c, dwell: 30}, {goal: kitchen, dwell: 30}]}
  - id: supper_a
    at: "17:30"
    stops:
      - {goal: kitchen, dwell: 1 min}
      - {goal: ward_a, wait: true, prompt: take the meals, timeout: 5 min, on_timeout: continue}
  - {id: supper_trays_a, at: "18:45", after: [supper_a], stops: [{goal: ward_a, dwell: 30}, {goal: kitchen, dwell: 30}]}
  - id: supper_b
    at: "17:30"
    stops:
      - {goal: kitchen, dwell: 1 min}
      - {goal: ward_b, wait: true, prompt: take the meals, timeout: 5 min, on_timeout: continue}
  - {id: supper_trays_b, at: "18:45", after: [supper_b], stops: [{goal: ward_b, dwell: 30}, {goal: kitchen, dwell: 30}]}
  - id: supper_c
    at: "17:30"
    stops:
      - {goal: kitchen, dwell: 1 min}
      - {goal: ward_c, wait: true, prompt: take the meals, timeout: 5 min, on_timeout: continue}
  - {id: supper_trays_c, at: "18:45", after: [supper_c], stops: [{goal: ward_c, dwell: 30}, {goal: kitchen, dwell: 30}]}
  - id: samples
    at: "07:00"
    every: 1 h
    until: "21:00"
    stops: [{goal: ward_a, dwell: 20}, {goal: lab, dwell: 20}]
  - id: linen
    at: "06:00"
    every: 3 h
    until: "15:00"
    stops:
      - {goal: docks, actions: [{type: hitch}]}
      - {goal: laundry, actions: [{type: unhitch}]}
  - id: medicines
    at: "09:30"
    every: 5 h
    until: "19:30"
    priority: 2
    requires: [locker]
    metadata: {cost_centre: pharmacy}
    stops: [{goal: pharmacy, dwell: 45}, {goal: ward_c, dwell: 45}]

events:
  # Where no nurse comes, the robot goes on after five minutes.
  - {at: "07:04", release: breakfast_a}
  - {at: "07:06", release: breakfast_b}
  - {at: "12:05", release: lunch_a}
  - {at: "09:15", close: {edges: [[main5, ward_c]], until: "09:45", owner: cleaning, reason: wet floor}}
  - {at: "11:50", obstacle: {position: [15, 0], radius: 0.5, until: "12:40"}}  # a bed
  - {at: "15:01", evacuate: true}  # a fire drill
  - {at: "15:20", evacuate: false}
  - {at: "20:00", settings: {speed_limit: 0.6}}  # for the night
