"""The link to a motor board on a serial port. It has no ROS."""
