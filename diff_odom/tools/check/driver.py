"""Findings on a driver's odometry, taken as the wheel data."""

import numpy as np

from diff_odom.messages.wheel_topics import by_rawness
from diff_odom.tools.check.agreement import independent_support, report_disagreements
from diff_odom.tools.check.references import ODOMETRY, MotionReference
from diff_odom.tools.check.report import Report
from diff_odom.tools.logs.topics.source import called
from diff_odom.tools.observation.observation import Observation


def use_odometry(
    observation: Observation, references: list[MotionReference], report: Report
) -> bool:
    """False if the driver has none that moved."""
    odometries = {each.topic: each for each in references if each.kind == ODOMETRY}
    given = report["odom_input"]
    topics = called(odometries, given, observation.namespace) if given else by_rawness(odometries)
    if not topics:
        return False
    chosen = odometries[topics[0]]
    still = np.zeros_like(chosen.motions[0])
    forward = still if chosen.forward is None else chosen.forward
    swing = still if chosen.turn is None else chosen.turn * report.settings().wheel_separation / 2
    rates = forward - swing, forward + swing
    others = [each for each in references if each.kind != ODOMETRY]
    support = [] if report.settings().is_open_loop else independent_support(rates, others)

    text = f"The wheel data is the driver's odometry, on {chosen.topic}"
    text += f", and not on {' or '.join(topics[1:])}." if topics[1:] else "."
    if support:
        text += f" It agrees with {' and '.join(support)}."
    values = {"odom_input": given or chosen.topic.removeprefix(f"{observation.namespace}/")}
    values |= {"encoder_increments": False, "single_channel_encoders": False}
    report.has_wheel_data = report.add("Measured" if support else "Guess", text, **values)
    report.tested = bool(support)
    report_disagreements(rates, others, report)
    return True
