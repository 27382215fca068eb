# Written by `diff_odom umbmark`.
/**:
  ros__parameters:
    wheel_radius: 0.033
    wheel_separation: 0.16
    left_wheel_names: ["left_wheel_joint"]
    right_wheel_names: ["right_wheel_joint"]
    wheel_separation_multiplier: 1.0072136363035271
    left_wheel_radius_multiplier: 0.9999496393214635
    right_wheel_radius_multiplier: 1.0000503606785365
    ticks_per_revolution: 0.0
    base_frame_id: "base_link"
    initial_pose: [1.0, 2.0, 0.5]
    wheel_noise: 1.5e-06
    slip_noise: 4.0e-06
    linear.x.max_velocity: 0.3
    linear.x.max_acceleration: 1.0
    angular.z.max_velocity: 2.0
    angular.z.max_acceleration: 5.0
