"""Findings on a robot whose counts were not found: its driver's odometry, or else the cause."""

import re

from diff_odom.tools.check.driver import use_odometry
from diff_odom.tools.check.observation import Channel, Observation
from diff_odom.tools.check.preference import is_given
from diff_odom.tools.check.report import Report
from diff_odom.tools.check.signals import Signal, side_in_name
from diff_odom.tools.check.witnesses import COMMANDS, ODOMETRY, Witness


def explain(
    observation: Observation,
    channels: list[Channel],
    signals: list[Signal],
    witnesses: list[Witness],
    report: Report,
) -> None:
    moving = {signal.channel: signal for signal in signals}
    if dead := _dead_encoder(channels, moving, report):
        both_driven = any(witness.kind == COMMANDS for witness in witnesses)
        report.add(
            "Fault" if both_driven else "Unknown",
            f"'{dead[0].name}' never changed while '{dead[1].name}' did. If that wheel turned, its "
            "encoder is dead: check its plug and its driver.",
        )
        report.needs.append("drive forward, and turn")
    elif not use_odometry(observation, witnesses, report):
        report.add("Unknown", _why_not(observation, channels, list(moving), witnesses))
        report.needs.append("drive forward, and turn" if channels else "start the encoders' driver")


def _dead_encoder(
    channels: list[Channel], moving: dict[Channel, Signal], report: Report
) -> tuple[Channel, Channel] | None:
    """One that never changed, and its twin that did."""
    still = [channel for channel in channels if channel not in moving]
    for alive, signal in moving.items():
        if signal.named_as_a_command:
            continue
        has_a_moving_twin = any(_twins(alive, other) for other in moving)
        for dead in still:
            if dead.family != alive.family:
                continue
            if _is_a_given_wheel(dead, report) and _is_a_given_wheel(alive, report):
                return dead, alive
            if _named_as_two_wheels(dead, alive) and not has_a_moving_twin:
                return dead, alive
    return None


def _named_as_two_wheels(a: Channel, b: Channel) -> bool:
    if {side_in_name(a.name), side_in_name(b.name)} != {0, 1}:
        return False
    return _twins(a, b) and bool(re.search("wheel|enc|tick", a.name + b.name, re.I))


def _is_a_given_wheel(channel: Channel, report: Report) -> bool:
    return any(is_given(channel, side, report) for side in (0, 1))


def _twins(a: Channel, b: Channel) -> bool:
    names = [re.sub("left|right|[lr]", "", each.name.lower()) for each in (a, b)]
    return a is not b and names[0] == names[1]


def _why_not(
    observation: Observation,
    channels: list[Channel],
    moving: list[Channel],
    witnesses: list[Witness],
) -> str:
    unread = [f"{topic} cannot be read: {why}." for topic, why in observation.unreadable.items()]
    changed = ", ".join(channel.name for channel in moving[:12])
    if not (channels or observation.odometries):
        cause = "No topic has numbers that could be wheel data. Start the encoders' driver."
    elif witnesses:
        cause = f"By {witnesses[0].kind} the robot moved, but no count followed that."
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
    if odometries := [each.topic for each in witnesses if each.kind == ODOMETRY]:
        cause += f" If {' or '.join(odometries)} comes from the wheels alone, set odom_input to it."
    return " ".join([cause, *unread[:5]])
