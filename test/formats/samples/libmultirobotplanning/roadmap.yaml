roadmap:
  undirected: True
  allow_wait_actions: False
  vertices: {dock: [0, 0], hall: [3, 0]}
  edges: [[dock, hall], [dock, dock]]
agents:
  - {name: first, start: dock, goal: hall}
