"""What a robot has published, as the stack around us and as tracks of its motion."""
