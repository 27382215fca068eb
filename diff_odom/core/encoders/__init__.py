"""From messages to the wheels' travel, and when it was measured."""
