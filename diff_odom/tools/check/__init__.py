"""From what a robot publishes to the parameters that it needs."""
