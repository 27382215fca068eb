"""Findings on which references bear the chosen wheel data out, and which do not."""

from diff_odom.core.model.arrays import Array
from diff_odom.tools.check.hypotheses import GOOD, scores_of, turn_against
from diff_odom.tools.check.references import COMMANDS, GYRO, ODOMETRY, MotionReference
from diff_odom.tools.check.report import Report

_TRY_IT = "To try it, command a turn to the left, and see whether the robot turns left."
_IF_AT_FAULT = {
    COMMANDS: "Unless they are another robot's, the motors are crossed or reversed.",
    GYRO: "If the IMU is the wrong one, check its frame in TF, or change invert_imu.",
    ODOMETRY: "If the driver makes it from these wheels, it has their sides or signs wrong.",
}


def independent_support(rates: tuple[Array, Array], references: list[MotionReference]) -> list[str]:
    """The kinds of reference that agree with these wheels, and are not made from them."""
    scores = scores_of(*rates, references)
    return [kind for kind, score in scores.items() if score > GOOD and kind != ODOMETRY]


def report_disagreements(
    rates: tuple[Array, Array], references: list[MotionReference], report: Report
) -> None:
    scores = scores_of(*rates, references)
    agreeing = [kind for kind, score in scores.items() if score > GOOD]
    others = " and ".join(["the wheels", *agreeing])
    for kind in sorted(scores.keys() - agreeing):
        reference = next(each for each in references if each.kind == kind)
        is_opposed = turn_against(rates[1] - rates[0], reference)
        seen = "turns the other way than" if is_opposed else "does not follow"
        lead = (
            f"The odd one out is {kind}"
            if agreeing
            else f"Either the wheel data is faulty, or {kind}"
        )
        text = f"{lead}: {reference.topic} {seen} {others}. {_IF_AT_FAULT[kind]}"
        is_outvoted = kind == ODOMETRY or ({COMMANDS, GYRO} & {*agreeing} and not is_opposed)
        report.add("Measured" if is_outvoted else "Unknown", f"{text} {_TRY_IT}")
        report.gyro_is_wrong |= kind == GYRO
    if COMMANDS in agreeing and GYRO not in scores:
        report.add(
            "Guess",
            f"With no gyro, motors and encoders that are both swapped would not show. {_TRY_IT}",
        )
