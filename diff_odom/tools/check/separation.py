"""Findings on the effective separation. It is the least trusted value, and gives way first."""

import math

from diff_odom.tools.check.ratios import DIFFERS, FOLLOWS, SKID, WRONG, Evidence, Ratio
from diff_odom.tools.check.references import COMMANDS, GYRO
from diff_odom.tools.check.report import Report, rounded

_SEPARATIONS = (0.01, 5.0)  # m; those of any robot
_MAX_MEASURED_WIDTH = 0.05  # a half-width that makes a measurement,
_MIN_TURN = 1.0  # with so many rad


def check_separation(evidence: Evidence, scale_is_known: bool, report: Report) -> None:
    if not (evidence.turn and report.counts_have_a_scale):
        return
    source, ratio = _without_a_wrong_gyro(evidence, report).best_turn()
    found = report.metres_per_unit / ratio.value
    if not _SEPARATIONS[0] < found < _SEPARATIONS[1]:
        return
    error = found / report.settings().separation - 1
    basis = "Measured" if scale_is_known and _is_a_measurement(source, ratio) else "Guess"
    text = f"By {source}, the effective separation is {found:.3g} m"
    if not report["wheel_separation"]:
        built = found / report["wheel_separation_multiplier"]
        report.add(basis, f"{text}.", wheel_separation=rounded(built))
    elif _differs(source, ratio, error):
        text += f", {error:+.0%} from the one in use. `diff_odom calibrate` finds it exactly."
        changes = {}
        if abs(error) > WRONG and source == GYRO:  # a driver's separation may be the wrong one
            changes["wheel_separation_multiplier"] = rounded(found / report["wheel_separation"])
        report.add(basis, text, **changes)
    elif abs(math.log1p(error)) > math.log(FOLLOWS[COMMANDS]):
        report.add("Guess", f"{text}, {error:+.0%} from the one in use, which stays.")
        report.tested = False


def _is_a_measurement(source: str, ratio: Ratio) -> bool:
    return source == GYRO and ratio.amount > _MIN_TURN and ratio.width < _MAX_MEASURED_WIDTH


def _differs(source: str, ratio: Ratio, error: float) -> bool:
    """A robot may follow its commands badly, so they cannot show that."""
    if source == COMMANDS or ratio.amount <= _MIN_TURN:
        return False
    return abs(error) > max(2 * DIFFERS, ratio.width)


def _without_a_wrong_gyro(evidence: Evidence, report: Report) -> Evidence:
    """It is wrong if no skidding explains how it differs from the other references."""
    others = {kind: ratio for kind, ratio in evidence.turn.items() if kind != GYRO}
    if GYRO not in evidence.turn or not others:
        return evidence
    factors = [evidence.turn[GYRO].value / other.value for other in others.values()]
    if any(SKID[0] < 1 / factor < SKID[1] for factor in factors):
        return evidence
    report.gyro_is_wrong = True
    report.add(
        "Measured" if report["heading_source"] == "wheels" else "Fault",
        f"The gyro shows {factors[0]:.3g} times the turn on which the wheels and "
        f"{' and '.join(others)} agree. Check the IMU's unit and range.",
    )
    return evidence._replace(turn=others)
