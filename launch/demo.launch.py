"""Both nodes on a simulated base, with rviz2, in a namespace of their own."""

from launch import LaunchDescription

from diff_odom.launch_files.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe(["simulator_node", "odometry_node", "wheel_speeds_node"], demo=True)
