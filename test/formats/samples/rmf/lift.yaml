building_name: annex
levels:
  L1:
    vertices:
      - [0.0, 0.0, {name: dock, is_charger: true}]
      - [6.0, 0.0, {name: hall}]
      - [9.0, 0.1, {name: '', lift: north, lift_cabin: north, is_passthrough_point: true}]
    lanes:
      - [0, 1, {door_name: gate}]
      - [1, 0, {door_name: gate}]
      - [1, 2, {}]
      - [2, 1, {}]
  L2:
    vertices:
      - [0.0, 0.0, {name: loft}]
      - [6.0, 0.0, {name: ''}]
      - [9.0, -0.1, {name: '', lift: north}]
    lanes:
      - [0, 1, {bidirectional: true}]
      - [1, 2, {bidirectional: true}]
  roof: {vertices: [], lanes: []}
doors:
  gate: {endpoints: [[1.5, -1.0], [1.5, 1.0]], map: L1}
  unused: {endpoints: [[2.0, 4.0], [3.0, 4.0]], map: L1}
lifts:
  north: {dims: [2.0, 2.0], position: [9.0, 0.0, 0.0]}
