"""Parameter files: reading them as ROS does, and editing them."""
