"""Set-up for a machine whose ROS 2 comes from wheels."""
