"""Text files as people save them, and outputs that spoil nothing."""
