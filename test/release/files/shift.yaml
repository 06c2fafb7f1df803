roadmap:
  frame: "site"
  vertices:
    "dock": [0.0, 0.0]
    "hall": [4.0, 0.0]
    "shelf": [4.0, 3.0]
    "bay": [8.0, 0.0]
    "lift": [8.0, 3.0]
    "nook": [4.0, -3.0]
  edges:
    - ["dock", "hall"]
    - ["hall", "shelf"]
    - ["hall", "bay"]
    - ["bay", "lift"]
    - ["lift", "shelf"]
    - ["hall", "nook"]
  zones:
    "crossing": {"vertices": ["hall"], "edges": []}
robots:
  - {"name": "tug", "radius": 0.3, "speed": 1.0, "drive": "differential", "acceleration": 1.0, "turn_rate": 1.5, "turn_acceleration": 3.0, "start": "dock", "heading": 0.5}
  - {"name": "cart", "radius": 0.25, "speed": 0.8, "drive": "holonomic", "acceleration": 1.0, "turn_rate": 1.5, "turn_acceleration": 3.0, "start": "bay", "heading": 0.0, "closed": {"vertices": ["dock"]}}
  - {"name": "spare", "radius": 0.25, "speed": 1.0, "drive": "differential", "acceleration": 1.0, "turn_rate": 1.5, "turn_acceleration": 3.0, "start": "nook", "heading": 0.0, "pinned": true}
tasks:
  - {"id": "fetch", "robot": "tug", "at": 2.0, "pin": true, "stops": [{"goal": "shelf", "dwell": 3.0, "heading": 0.0}, {"goal": [0.0, 0.0]}]}
  - {"id": "anyone", "stops": [{"goal": "lift"}]}
  - {"id": "dropped", "at": 200.0, "stops": [{"goal": "bay"}]}
events:
  - {"at": 1.0, "close": {"edges": [["hall", "shelf"]]}}
  - {"at": 4.0, "open": {"edges": [["hall", "shelf"]]}}
  - {"at": 6.0, "breakdown": "tug"}
  - {"at": 8.0, "repair": "tug"}
  - {"at": 9.0, "silence": "cart"}
  - {"at": 11.0, "repair": "cart"}
  - {"at": 12.0, "put_down": {"robot": "spare", "place": [4.0, -2.5], "heading": 0.0}}
  - {"at": 14.0, "leave": "spare"}
  - {"at": 20.0, "join": {"robot": "spare", "place": "nook"}}
  - {"at": 25.0, "cancel": "dropped"}
