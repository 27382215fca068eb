"""The odometry, the wheel speeds and any serial board. `--show-args` lists the arguments."""

from launch import LaunchDescription

from diff_odom.launch_files.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe(["odometry_node", "wheel_speeds_node"])
