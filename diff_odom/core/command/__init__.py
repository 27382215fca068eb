"""From velocity commands to wheel commands."""
