"""Recordings in, and trajectories out."""
