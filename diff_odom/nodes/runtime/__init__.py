"""What the nodes run on: parameters, signals, the wait set and the messages."""
