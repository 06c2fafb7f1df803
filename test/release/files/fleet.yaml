robots:
  - {name: tug, radius: 0.3, speed: 1.0}
  - name: cart
    radius: 0.25
    speed: 0.8
    drive: holonomic
    acceleration: 0.7
    turn_rate: 1.1
    turn_acceleration: 2.2
    odom_topic: cart/odometry/filtered
    pose_topic: cart/located
    cmd_vel_topic: cart/cmd_vel_fleet
