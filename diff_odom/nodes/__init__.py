"""The rclpy nodes: convert a message, call the core once, publish."""
