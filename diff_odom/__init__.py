"""Wheel odometry for differential-drive robots. The Python API is `diff_odom.motion`."""
