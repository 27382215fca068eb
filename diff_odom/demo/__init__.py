"""The simulated base, the demo's course, and their processes."""
