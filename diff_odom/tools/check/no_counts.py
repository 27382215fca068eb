"""Why no wheel data was found."""

from diff_odom.tools.check.references import ODOMETRY, MotionReference
from diff_odom.tools.observation.observation import Channel, Observation


def why_no_counts(
    observation: Observation,
    channels: list[Channel],
    moving: list[Channel],
    references: list[MotionReference],
) -> str:
    unread = [f"{topic} cannot be read: {why}." for topic, why in observation.unreadable.items()]
    changed = ", ".join(channel.name for channel in moving[:12])
    if not (channels or observation.odometries):
        cause = "No topic has numbers that could be wheel data. Start the encoders' driver."
    elif references:
        cause = f"By {references[0].kind} the robot moved, but no count followed that."
        if moving:
            cause += f" These changed, and fit no wheels: {changed}."
        cause += " Record the encoders' topic, or give left_encoder and right_encoder."
    elif moving:
        cause = (
            f"Nothing behaves as a pair of wheels does; these changed: {changed}. Drive forward "
            "and turn both ways by cmd_vel, and check again."
        )
    else:
        cause = (
            "The robot never moved, so the sides, directions and unit are not checked. Drive "
            "forward, turn both ways, and check again."
        )
    if odometries := [each.topic for each in references if each.kind == ODOMETRY]:
        cause += f" If {' or '.join(odometries)} comes from the wheels alone, set odom_input to it."
    return " ".join([cause, *unread[:5]])
