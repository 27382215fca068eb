"""What every node runs on: its parameters, its log, and messages made the obvious way."""
