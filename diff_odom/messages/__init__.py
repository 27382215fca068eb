"""From ROS messages to the core's values, for nodes and bags alike."""
