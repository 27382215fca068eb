# Every parameter, with its default. Only the first two have none: put in your robot's.
# scripts/write_reference writes this file from diff_odom/core/settings/parameters.py.
/**:
  ros__parameters:

    # ---- The robot: every node and command ----

    # Radius of the drive wheels. If it is too large, so is every distance and angle. [m] Takes a
    # number from 1e-06 to 100.
    wheel_radius: 0.033

    # Distance between the wheels' contact points; also called base_width. If it is too large, the
    # odometry turns less than the robot. [m] Takes a number from 1e-06 to 1000.
    wheel_separation: 0.16

    # The joints on the left. Several are averaged. Takes a joint's name or a list of them.
    left_wheel_names: ["left_wheel_joint"]

    # The joints on the right. Several are averaged. Takes a joint's name or a list of them.
    right_wheel_names: ["right_wheel_joint"]

    # Corrects the separation. Calibration writes it. Takes a number from 0.001 to 1000.
    wheel_separation_multiplier: 1.0

    # The separation when turning on the spot, over that in gentle curves. Calibration writes it, if
    # the drive shows it. Takes a number from 0.001 to 1000.
    spin_separation_multiplier: 1.0

    # Corrects the left radius. Calibration writes it. Takes a number from 0.001 to 1000.
    left_wheel_radius_multiplier: 1.0

    # Corrects the right radius. Calibration writes it. Takes a number from 0.001 to 1000.
    right_wheel_radius_multiplier: 1.0

    # Encoder ticks for one turn of the wheel. 0: positions are radians. Takes 0 or a number from
    # 0.001 to 1e+12.
    ticks_per_revolution: 0.0

    # Counts for each metre rolled, in place of ticks_per_revolution: 1 for metres, 1000 for
    # millimetres. The odometry then needs no wheel_radius. Takes 0 or a number from 0.001 to 1e+12.
    ticks_per_meter: 0.0

    # No wheel is faster than this at its rim. A faster step of the encoders is no motion, and a
    # faster command is refused. 0: accept everything. [m/s] Takes a number from 0 to 1e+09.
    max_plausible_speed: 10.0

    # ---- Frames: odometry_node and simulator_node ----

    # The fixed frame in which the pose is given. Takes a frame's name.
    odom_frame_id: "odom"

    # The robot's frame: the root of its URDF. Takes a frame's name.
    base_frame_id: "base_link"

    # Put before both frames, with a slash. ~ is the namespace. Takes text.
    tf_frame_prefix: ""

    # ---- serial_board_node ----

    # In /dev/serial/by-id. With it, robot.launch.py starts serial_board_node. Takes text.
    serial_port: ""

    # As in the board's firmware. Takes a number from 300 to 1.2e+07.
    baud_rate: 57600.0

    # ---- Encoders: whatever reads the wheels ----

    # Where the left count is, in place of named joints: a topic, then a path into its message. Such
    # as left_ticks, encoders.data[0] or /wheels.ticks_left. Takes a topic and a path, such as
    # board.data[0].
    left_encoder: ""

    # The same for the right count. Takes a topic and a path, such as board.data[0].
    right_encoder: ""

    # False: integrate the reported velocities, for a driver that has no positions. Takes true or
    # false.
    position_feedback: true

    # Each message holds the counts since the last, not totals. Takes true or false.
    encoder_increments: false

    # The counts only rise. Each wheel's direction is that of its last command other than zero, from
    # cmd_vel_out, or else from cmd_vel. Takes true or false.
    single_channel_encoders: false

    # The message type of cmd_vel. auto follows whoever publishes. Takes one of auto, Twist,
    # TwistStamped.
    cmd_vel_type: "auto"

    # Where the velocity commands are. Takes a topic.
    cmd_vel_topic: "cmd_vel"

    # Another driver's Odometry, Twist or TwistStamped topic, in place of counts. wheel_separation
    # is that driver's, and the multipliers apply on top. For motors with no encoders: cmd_vel_out.
    # Takes a topic.
    odom_input: ""

    # The left encoder counts down when driving forward. Takes true or false.
    invert_left_encoder: false

    # The right encoder counts down when driving forward. Takes true or false.
    invert_right_encoder: false

    # Span at which positions roll over, such as 65536 or 6.283185307. 0: never. [rad or ticks]
    # Takes a number from 0 to 1e+20.
    encoder_wrap: 0.0

    # ---- odometry_node and replay ----

    # Publish the wheels' angles and speeds on joint_states, if the counts come from elsewhere.
    # Takes true or false.
    publish_joint_states: false

    # Where the odometry is published. Choose another if a driver or a filter has this one. Takes a
    # topic.
    odom_topic: "odom"

    # Publish the transform. Turn it off when another node publishes it. Takes true or false.
    enable_odom_tf: true

    # A lidar's frame that nothing else places. It is published on tf_static, at lidar_pose. Takes
    # text.
    lidar_frame_id: ""

    # x, y and yaw of that frame in the base frame. Setup writes it. [m, m, rad] Takes a list of 3
    # numbers from -100 to 100.
    # lidar_pose:

    # How far the base frame lies ahead of the axle's midpoint. [m] Takes a number from -100 to 100.
    base_frame_offset: 0.0

    # x, y and yaw at the start, and after the next reset. [m, m, rad] Takes a list of 3 numbers
    # from -1e+09 to 1e+09.
    initial_pose: [0.0, 0.0, 0.0]

    # How a step becomes a displacement. All but exact are approximations. Takes one of exact,
    # midpoint, staged, point_and_shoot.
    integrator: "exact"

    # Ceiling on the output's rate. 0: one output for each sample. Every sample is integrated either
    # way. [Hz] Takes 0 or a number from 0.001 to 1e+06.
    publish_rate: 0.0

    # Take the twist from the positions' change, or from the reported velocities. Takes one of
    # position, velocity.
    twist_source: "position"

    # The twist is travel over time, across the fewest latest samples that span this; more if the
    # counts are coarse or stale. Longer is smoother, and later. [s] Takes a number from 0 to 60.
    velocity_window: 0.05

    # Stamp the output with the sample's stamp, or with the node's clock. Takes one of header,
    # arrival.
    stamp_source: "header"

    # Where turns are taken from. The wheels stand in while the IMU fails. Takes one of wheels,
    # imu_orientation, imu_rate.
    heading_source: "wheels"

    # Where the IMU is. Takes a topic.
    imu_topic: "imu"

    # Take the IMU's z axis to point down, whatever TF and gravity say. Takes true or false.
    invert_imu: false

    # Variance of a wheel's travel for each metre that it rolls. The default suits an uncalibrated
    # robot; calibration writes a smaller one. [m^2/m] Takes a number from 0 to 1000.
    wheel_noise: 0.0002

    # Variance of position, in every direction, for each metre that the wheels roll: sliding that
    # leaves the heading as it is. Calibration writes it. [m^2/m] Takes a number from 0 to 1000.
    slip_noise: 0.0

    # Variance that the heading gains each second while it comes from the IMU, unless more is
    # measured. [rad^2/s] Takes a number from 0 to 1000.
    imu_noise: 0.000001

    # The true turn over the IMU's. Calibration writes it. Takes a number from 0.001 to 1000.
    gyro_multiplier: 1.0

    # The standard deviation of that, as a share. The default suits a data sheet's; calibration
    # writes a smaller one. Takes a number from 0 to 1.
    gyro_multiplier_error: 0.013

    # Fixed pose variances, in place of the model's. Takes a list of 6 numbers from 0 to 1e+300.
    # pose_covariance_diagonal:

    # Fixed twist variances, in place of the model's. Takes a list of 6 numbers from 0 to 1e+300.
    # twist_covariance_diagonal:

    # ---- Motors: wheel_speeds_node and simulator_node ----

    # Arrays hold the left joints, then the right. Scalars go to a topic for each side. Takes one of
    # JointState, Float64MultiArray, Float32MultiArray, Int32MultiArray, Int16MultiArray, Float64,
    # Float32, Int32, Int16.
    output_type: "JointState"

    # One topic, or for scalars the left and the right. Unset: wheel_commands, or left_wheel_command
    # and right_wheel_command. Takes a topic or a list of them.
    # output_topics:

    # The unit that the motor driver expects. duty is for motors with no speed control, and needs
    # max_wheel_speed. Takes one of rad/s, m/s, rpm, ticks/s, duty.
    output_unit: "rad/s"

    # The duty at which a wheel just starts to turn. Takes a number from 0 to 1e+09.
    min_duty: 0.0

    # The duty at which it turns at max_wheel_speed. No output is further from neutral_duty. Takes a
    # number from 1e-09 to 1e+09.
    max_duty: 1.0

    # Added to every duty, such as 1500 for an RC-style driver. It is what a stop sends. Takes a
    # number from -1e+09 to 1e+09.
    neutral_duty: 0.0

    # The left motor drives backward on a positive command. Takes true or false.
    invert_left_motor: false

    # The right motor drives backward on a positive command. Takes true or false.
    invert_right_motor: false

    # Both wheels are scaled down together, so that the curve holds. With duty, its value at start-
    # up is also the speed at max_duty. [rad/s] Takes a number (0 or NaN: no limit).
    # max_wheel_speed:

    # ---- wheel_speeds_node ----

    # With output_unit: duty, read the encoders and correct the duty. Takes true or false.
    speed_control: false

    # Brake when no good command has arrived for this long. 0: never. [s] Takes 0 or a number from
    # 0.001 to 1e+06.
    cmd_vel_timeout: 0.5

    # How often the wheel speeds are sent. [Hz] Takes a number from 0.1 to 10000.
    command_rate: 50.0

    # Ceiling on the output's rate, for a board that reads slowly. A stop still goes at once. 0:
    # each command is answered. [Hz] Takes 0 or a number from 0.1 to 10000.
    max_command_rate: 0.0

    # Drive only while a false has come on e_stop within this time. Set it if you rely on e_stop. 0:
    # silence is no stop. [s] Takes 0 or a number from 0.001 to 1e+06.
    e_stop_timeout: 0.0

    # Acceleration and jerk limits slow both axes alike, so that the curve holds in a ramp. Takes
    # true or false.
    preserve_turning_radius: false

    # A faster command is scaled down on both axes, so that the curve holds. [m/s or rad/s] Takes a
    # number, 0 or more.
    # linear.x.max_velocity:

    # Unset: -max_velocity. 0 forbids reversing. [m/s or rad/s] Takes a number, 0 or less.
    # linear.x.min_velocity:

    # For speeding up. [m/s^2 or rad/s^2] Takes a number (0 or NaN: no limit).
    # linear.x.max_acceleration:

    # For slowing down. Unset: max_acceleration. [m/s^2 or rad/s^2] Takes a number (0 or NaN: no
    # limit).
    # linear.x.max_deceleration:

    # For speeding up in reverse, or clockwise. Unset: max_acceleration. [m/s^2 or rad/s^2] Takes a
    # number (0 or NaN: unset).
    # linear.x.max_acceleration_reverse:

    # For slowing down from there. Unset: max_deceleration. [m/s^2 or rad/s^2] Takes a number (0 or
    # NaN: unset).
    # linear.x.max_deceleration_reverse:

    # How fast the acceleration may change. [m/s^3 or rad/s^3] Takes a number (0 or NaN: no limit).
    # linear.x.max_jerk:

    # A faster command is scaled down on both axes, so that the curve holds. [m/s or rad/s] Takes a
    # number, 0 or more.
    # angular.z.max_velocity:

    # Unset: -max_velocity. 0 forbids reversing. [m/s or rad/s] Takes a number, 0 or less.
    # angular.z.min_velocity:

    # For speeding up. [m/s^2 or rad/s^2] Takes a number (0 or NaN: no limit).
    # angular.z.max_acceleration:

    # For slowing down. Unset: max_acceleration. [m/s^2 or rad/s^2] Takes a number (0 or NaN: no
    # limit).
    # angular.z.max_deceleration:

    # For speeding up in reverse, or clockwise. Unset: max_acceleration. [m/s^2 or rad/s^2] Takes a
    # number (0 or NaN: unset).
    # angular.z.max_acceleration_reverse:

    # For slowing down from there. Unset: max_deceleration. [m/s^2 or rad/s^2] Takes a number (0 or
    # NaN: unset).
    # angular.z.max_deceleration_reverse:

    # How fast the acceleration may change. [m/s^3 or rad/s^3] Takes a number (0 or NaN: no limit).
    # angular.z.max_jerk:

    # ---- simulator_node ----

    # How often the sensors report. [Hz] Takes a number from 1 to 1000.
    sim.rate: 50.0

    # Of each wheel, at the rim. [m/s^2] Takes a number from 0.001 to 1e+06.
    sim.max_acceleration: 3.0

    # Steps for one turn of the wheel, unless ticks_per_revolution is set. Takes a number from 1 to
    # 1e+12.
    sim.encoder_steps: 4096.0

    # Variance of a wheel's true travel for each metre it rolls. [m^2/m] Takes a number from 0 to 1.
    sim.slip: 0.0

    # The true left radius is wheel_radius times 1 plus this. Takes a number from -0.9 to 9.
    sim.left_wheel_error: 0.0

    # The true right radius is wheel_radius times 1 plus this. Takes a number from -0.9 to 9.
    sim.right_wheel_error: 0.0

    # The true separation is wheel_separation times 1 plus this. Takes a number from -0.9 to 9.
    sim.separation_error: 0.0

    # Added to the simulated IMU's rate. [rad/s] Takes a number from -10 to 10.
    sim.gyro_bias: 0.0

    # With output_unit: duty, about the share by which each motor differs from the parameters. Takes
    # a number from 0 to 0.5.
    sim.motor_error: 0.1

    # With duty: how fast a motor follows. [s] Takes a number from 0.001 to 10.
    sim.motor_time_constant: 0.08

    # With duty: the voltage, as a share of the full one. Takes a number from 0 to 2.
    sim.battery: 1.0

    # x, y and yaw of the simulated lidar. It scans at 10 Hz while anything listens to scan. [m, m,
    # rad] Takes a list of 3 numbers from -100 to 100.
    sim.lidar_place: [0.04, 0.0, 0.0]

    # Seeds the slip and the lidar's noise. Takes a whole number, 0 or more.
    sim.seed: 0
