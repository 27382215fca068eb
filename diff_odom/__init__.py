"""Wheel odometry for differential-drive robots. The Python API is `diff_odom.motion`."""

__version__ = "0.5.0"
