"""Findings on a driver's odometry, taken as the wheel data."""

import numpy as np

from diff_odom.messages.wheel_topics import may_be_wheel_odometry
from diff_odom.tools.check.hypotheses import GOOD, explained
from diff_odom.tools.check.observation import Observation
from diff_odom.tools.check.report import Report
from diff_odom.tools.check.witnesses import ODOMETRY, Witness


def use_odometry(observation: Observation, witnesses: list[Witness], report: Report) -> bool:
    """False if the driver has none that moved."""
    given = report["odom_input"]
    candidates = [each for each in witnesses if _may_be_used(each, given)]
    if not candidates:
        return False
    chosen = min(candidates, key=lambda each: len(each.topic))
    others = [each for each in witnesses if each.kind != ODOMETRY]
    name = given or chosen.topic.removeprefix(f"{observation.namespace}/")
    _report_choice(chosen, name, others, report)
    _read_frames(*observation.frames[chosen.topic], report)
    return True


def _may_be_used(witness: Witness, given: str) -> bool:
    if witness.kind != ODOMETRY:
        return False
    if given:
        return witness.topic.endswith(f"/{given.lstrip('/')}")
    return may_be_wheel_odometry(witness.topic)


def _report_choice(chosen: Witness, name: str, others: list[Witness], report: Report) -> None:
    agreeing = sorted({other.kind for other in others if _score(chosen, other) > GOOD})
    text = f"The wheel data is the driver's odometry, on {chosen.topic}."
    if agreeing:
        text += f" It agrees with {' and '.join(agreeing)}."
    elif others:
        text += f" It does not agree with {others[0].kind}."
    report.has_wheel_data, report.tested = True, bool(agreeing)
    report.add(
        "Measured" if agreeing else "Guess",
        text,
        odom_input=name,
        left_encoder="",
        right_encoder="",
        encoder_increments=False,
        single_channel_encoders=False,
    )


def _score(odometry: Witness, other: Witness) -> float:
    still = np.zeros_like(odometry.motions[0])
    forward = still if odometry.forward is None else odometry.forward
    turn = still if odometry.turn is None else odometry.turn
    return explained(forward, turn, other, spin_share=float(other.forward is None))


def _read_frames(parent: str, child: str, report: Report) -> None:
    if report["tf_frame_prefix"] or report.given.keys() & {"odom_frame_id", "base_frame_id"}:
        return  # the owner has chosen
    odom, base = parent.strip("/"), child.strip("/")
    if odom and base and odom != base:
        text = f"That odometry leads from {odom} to {base}."
        report.add("Read", text, odom_frame_id=odom, base_frame_id=base)
