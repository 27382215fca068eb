"""The simulated robot of `diff_odom demo` and demo.launch.py: about a TurtleBot3 Burger."""

from typing import Any

NAMESPACE = "diff_odom_demo"

DEFAULTS: dict[str, Any] = {
    "wheel_radius": 0.033,
    "wheel_separation": 0.16,
    "linear.x.max_acceleration": 1.5,
    "angular.z.max_acceleration": 10.0,
    "sim.slip": 2e-6,
    "wheel_noise": 2e-6,  # as calibration would find it
}

# The launched demo's robot slips more, so that the drift can be seen in rviz2.
LAUNCHED: dict[str, Any] = {**DEFAULTS, "sim.slip": 1e-5, "wheel_noise": 1e-5}

# How the simulator is wired, whatever a real robot's file says of its own drivers.
WIRING: dict[str, Any] = {
    "cmd_vel_type": "auto",
    "output_type": "JointState",
    "output_unit": "rad/s",
    "invert_left_motor": False,
    "invert_right_motor": False,
    "invert_left_encoder": False,
    "invert_right_encoder": False,
    "invert_imu": False,
    "base_frame_offset": 0.0,
    "initial_pose": [0.0, 0.0, 0.0],
    "enable_odom_tf": True,
}
