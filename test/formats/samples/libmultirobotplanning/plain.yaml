map:
  dimensions: [5, 3]
  obstacles:
    - !!python/tuple [1, 1]
    - [2, 1]
    - [3, 1]
    - [4, 2]
agents:
  - name: first
    start: [4, 0]
    goal: [0, 2]
  - name: second
    start: [3, 2]
    potentialGoals: [[1, 0]]
