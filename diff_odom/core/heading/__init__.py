"""From an IMU's messages to the robot's turn."""
