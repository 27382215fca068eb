"""The simulated robot of `diff_odom demo` and demo.launch.py: about a TurtleBot3 Burger."""

from collections.abc import Mapping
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

# What `diff_odom demo --setup` has to find.
ERRORS: dict[str, Any] = {
    "sim.left_wheel_error": 0.03,
    "sim.right_wheel_error": 0.015,
    "sim.separation_error": 0.08,
    "sim.gyro_bias": 0.01,
    "sim.slip": 2e-7,
}

# How the simulator is wired, whatever a real robot's file says of its own drivers.
_WIRING: dict[str, Any] = {
    "cmd_vel_type": "auto",
    "cmd_vel_topic": "cmd_vel",
    "imu_topic": "imu",
    "odom_topic": "odom",
    "output_topics": None,  # taken out of the file
    "e_stop_timeout": 0.0,
    "invert_left_motor": False,
    "invert_right_motor": False,
    "invert_left_encoder": False,
    "invert_right_encoder": False,
    "invert_imu": False,
    "odom_input": "",
    "serial_port": "",
    "encoder_increments": False,
    "single_channel_encoders": False,
    "base_frame_offset": 0.0,
    "initial_pose": [0.0, 0.0, 0.0],
    "enable_odom_tf": True,
}


def wiring(values: Mapping[str, Any]) -> dict[str, Any]:
    """What to change in a robot's parameters. One that takes a duty keeps its motors."""
    duty = values.get("output_unit") == "duty"
    changes = dict(_WIRING)
    if not duty:
        changes |= {"output_type": "JointState", "output_unit": "rad/s"}
    if values.get("left_encoder"):
        changes["left_encoder"] = "left_ticks" if duty else ""
        changes["right_encoder"] = "right_ticks" if duty else ""
        changes["position_feedback"] = True
    return changes
