"""Poses, kinematics, integrators and covariances: pure functions and values."""
