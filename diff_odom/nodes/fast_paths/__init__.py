"""What makes the nodes cheap: messages as bytes, and one lasting wait set."""
