"""From travel and turn to the pose, the twist and their covariances."""
