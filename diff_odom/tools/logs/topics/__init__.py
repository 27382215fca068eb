"""From a robot's topics, recorded or live, to events."""
