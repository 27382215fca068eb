# `diff_odom check -o my_robot.yaml` writes such a file. Or copy this one, put in
# your robot's values, and start with
#   ros2 launch diff_odom robot.launch.py params_file:=my_robot.yaml
# full.yaml, beside it, has every parameter.
/**:
  ros__parameters:
    wheel_radius: 0.033       # m
    wheel_separation: 0.16    # m, between the middles of the tyres

    # As `ros2 topic echo --once /joint_states` shows them.
    left_wheel_names: [left_wheel_joint]
    right_wheel_names: [right_wheel_joint]
    ticks_per_revolution: 0   # 0 if the positions there are radians

    base_frame_id: base_link  # the root of your URDF; often base_footprint

    # Gentle limits for a first drive.
    linear.x.max_velocity: 0.3       # m/s
    linear.x.max_acceleration: 1.0   # m/s^2
    angular.z.max_velocity: 2.0      # rad/s
    angular.z.max_acceleration: 5.0  # rad/s^2
