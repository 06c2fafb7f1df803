roadmap:
  levels:
    ground:
      vertices: {dock: [0, 0], hall: [4, 0], cabin0: [7, 0]}
      edges: [[dock, hall], [hall, cabin0]]
      chargers: [dock]
    first:
      vertices: {ward: [0.1, 0.7], landing: [4, 0], cabin1: [7, 0]}
      edges: [[ward, landing], [landing, cabin1]]
      obstacles: [[[1, 2], [2, 2], [2, 3]]]
  lifts:
    east: {cabins: [cabin1, cabin0], door_time: 3, floor_time: 6}
  doors:
    main: {edges: [[dock, hall]], time: 2}
  zones:
    lobbies: {vertices: [hall, landing]}
