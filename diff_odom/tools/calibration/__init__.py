"""Fit the geometry and the noise of a robot to a reference. docs/calibration.md has the method."""
