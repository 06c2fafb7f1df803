roadmap:
  frame: "site"
  vertices:
    "dock": [0.0, 0.0]
    "hall": [4.0, 0.0]
    "shelf": [4.0, 3.0]
    "bay": [8.0, 0.0]
    "lift": [8.0, 3.0]
  edges:
    - {"from": "dock", "to": "hall", "clearance": 1.4142135623730951}
    - {"from": "hall", "to": "shelf", "speed_limit": 0.5, "clearance": 0.9}
    - {"from": "hall", "to": "bay", "clearance": 1.0}
    - {"from": "bay", "to": "lift", "one_way": true, "clearance": 1.0}
    - {"from": "shelf", "to": "lift", "clearance": 1.0}
  obstacles:
    - [[5.0, 1.0], [7.0, 1.0], [7.0, 2.0], [5.0, 2.0]]
