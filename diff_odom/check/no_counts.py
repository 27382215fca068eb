"""Findings on a robot whose counts were not found: its driver's odometry, or else the cause."""

import re

import numpy as np

from diff_odom.check.hypotheses import GOOD, explained
from diff_odom.check.observation import Channel, Observation
from diff_odom.check.preference import is_given
from diff_odom.check.report import Report
from diff_odom.check.signals import Signal, side_in_name
from diff_odom.check.witnesses import COMMANDS, ODOMETRY, Witness
from diff_odom.messages.wheel_topics import may_be_wheel_odometry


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


def use_odometry(observation: Observation, witnesses: list[Witness], report: Report) -> bool:
    """Take the driver's odometry as the wheel data, if it has one that moved."""
    given = report["odom_input"]
    candidates = [
        witness
        for witness in witnesses
        if witness.kind == ODOMETRY
        and (
            witness.topic.endswith(f"/{given.lstrip('/')}")
            if given
            else may_be_wheel_odometry(witness.topic)
        )
    ]
    if not candidates:
        return False
    chosen = min(candidates, key=lambda each: len(each.topic))
    others = [witness for witness in witnesses if witness.kind != ODOMETRY]
    agreeing = sorted({other.kind for other in others if _score(chosen, other) > GOOD})
    text = f"The wheel data is the driver's odometry, on {chosen.topic}."
    report.has_wheel_data, report.tested = True, bool(agreeing)
    if agreeing:
        text += f" It agrees with {' and '.join(agreeing)}."
    elif others:
        text += f" It does not agree with {others[0].kind}."
    values = {
        "odom_input": given or chosen.topic.removeprefix(f"{observation.namespace}/"),
        "left_encoder": "",
        "right_encoder": "",
        "encoder_increments": False,
        "single_channel_encoders": False,
    }
    report.add("Measured" if agreeing else "Guess", text, **values)
    odom, base = (frame.strip("/") for frame in observation.frames[chosen.topic])
    frames = {"odom_frame_id": odom, "base_frame_id": base}
    if (
        odom
        and base
        and odom != base
        and not (report["tf_frame_prefix"] or frames.keys() & report.given)
    ):
        report.add("Read", f"That odometry leads from {odom} to {base}.", **frames)
    return True


def _score(odometry: Witness, other: Witness) -> float:
    still = np.zeros(len(odometry.turn if odometry.forward is None else odometry.forward))  # type: ignore[arg-type]
    forward = still if odometry.forward is None else odometry.forward
    turn = still if odometry.turn is None else odometry.turn
    return explained(forward, turn, other, float(other.forward is None))


def _dead_encoder(
    channels: list[Channel], moving: dict[Channel, Signal], report: Report
) -> tuple[Channel, Channel] | None:
    """One that never changed, and its twin that did."""
    for alive, signal in moving.items():
        for dead in channels:
            if dead in moving or dead.family != alive.family or signal.named_as_a_command:
                continue
            given = all(_is_a_given_wheel(channel, report) for channel in (dead, alive))
            sides = {side_in_name(dead.name), side_in_name(alive.name)} == {0, 1}
            counts = re.search("wheel|enc|tick", alive.name + dead.name, re.I)
            twin_moves = any(_twins(alive, other) for other in moving)
            if given or (sides and counts and _twins(alive, dead) and not twin_moves):
                return dead, alive
    return None


def _is_a_given_wheel(channel: Channel, report: Report) -> bool:
    return any(is_given(channel.name, channel.is_joint, side, report) for side in (0, 1))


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
