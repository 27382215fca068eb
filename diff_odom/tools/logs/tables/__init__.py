"""Tables of times and counts."""
