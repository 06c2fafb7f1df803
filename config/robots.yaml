# A fleet file for fleet.launch.py. Units are metres, radians and seconds.
robots:
  # These two are sent velocities. With `link: nav2`, a robot keeps its own controller.
  # Nav2's cmd_vel_nav lies before its collision monitor. The default, cmd_vel, goes round it.
  - {name: robot1, radius: 0.22, speed: 0.3, cmd_vel_topic: robot1/cmd_vel_nav}

  - name: robot2
    radius: 0.35  # of the circle around the whole footprint
    speed: 0.5
    drive: holonomic  # or differential
    acceleration: 0.8  # also what it can brake at
    turn_rate: 1.0
    turn_acceleration: 2.0
    capabilities: [tow]  # what tasks may require of it
    odom_topic: /robot2/odometry/filtered
    pose_topic: /robot2/amcl_pose
    cmd_vel_topic: /robot2/cmd_vel_nav
