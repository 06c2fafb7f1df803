# The planner node's parameters, at their defaults. Each can be changed while the node runs.
# docs/interfaces.md gives their ranges. Units are metres and seconds.
/**/planner:
  ros__parameters:
    roadmap_file: ""  # a map or scenario in any format; empty: wait for `roadmap` or `map`
    map_topic: map  # an occupancy grid, used only while no roadmap is given; empty: none
    frame_id: map  # of a roadmap that names none
    start_delay: 0.5  # from finding a plan to its t = 0
    join_distance: 2.0  # how far off the roadmap a start or goal may lie
    max_robots: 1000

    # For a request that leaves them at zero or empty
    robot_radius: 0.25
    robot_speed: 1.0
    mode: anytime  # or optimal
    objective: sum-of-costs  # or makespan
    time_limit: 5.0
    margin: 0.0
    tolerance: 0.0  # above 0: plan for an executor whose robots may stray this far
    reaction_time: 0.2  # that executor's period and latency together
    gap: 0.0
    threads: 0  # the cores, up to four
    seed: 0
    conflict_rule: cardinals
    memory_limit: 512.0  # megabytes for one search

    # How a map becomes a roadmap; zero or empty takes the map's default
    map:
      radius: 0.0  # of the smallest robot; 0: robot_radius
      connectedness: 0  # k, for 2^k neighbours
      spacing: 0.0
      samples: 0  # above 0: a probabilistic roadmap, not a lattice
      seed: 0
      level: ""  # of an Open-RMF nav graph or a LIF file
      unknown_is_free: false
