"""The mathematics. No ROS, no files, no clock: time is an argument."""
