"""Findings on the metres in a unit of the wheel data: the radius, and the ticks.

What the owner gave stays unless the evidence contradicts it, and a wrong separation does not
explain that.
"""

import math
from typing import Any

from diff_odom.tools.check.ratios import FOLLOWS, SKID, Evidence
from diff_odom.tools.check.references import COMMANDS, GYRO, ODOMETRY
from diff_odom.tools.check.report import Report, rounded

# A factor by which not even a robot without speed control misses its commands.
_MAX_COMMAND_FACTOR = 5.0
_RADII = (0.005, 0.5)  # m; those of any wheel


def check_scale(evidence: Evidence, report: Report) -> bool:
    """Returns whether the scale is known, and no guess."""
    if evidence.whole and not report.has_ticks:
        _propose("Guess", "The counts are ticks of an unknown size.", evidence, report)
        return False
    if not report.counts_have_a_scale:
        _propose("Guess", "The wheels' radius is not given.", evidence, report)
        return False
    source, metres = _implied_scale(evidence, report)
    ratio = report.metres_per_unit / metres
    if basis := _contradiction(evidence, report):
        seen = f"As configured, the wheels show {ratio:.3g} times the motion by {source}."
        _propose(basis, seen, evidence, report)
        return False
    for kind, each in evidence.forward.items():
        _report_agreement(kind, report.metres_per_unit / each.value, evidence, report)
    return True


def _implied_scale(evidence: Evidence, report: Report) -> tuple[str, float]:
    """The best reference, and its metres for a unit; NaN if there is none."""
    for kind in (ODOMETRY, COMMANDS):
        if kind in evidence.forward:
            return kind, evidence.forward[kind].value
    if evidence.turn and report["wheel_separation"]:
        kind, ratio = evidence.best_turn()
        return f"the turns of {kind}", ratio.value * report.settings().separation
    return "", math.nan


def _contradiction(evidence: Evidence, report: Report) -> str | None:
    """On what basis the scale is wrong. A robot may follow its commands badly, and a driver's
    geometry may be wrong, so either needs a second reference on its side."""
    widening = _widening(evidence, report)
    if not evidence.forward:
        if widening is None or _is_within(widening, SKID[1]):
            return None
        return (
            "Guess"
            if _is_within(widening, _MAX_COMMAND_FACTOR) or GYRO not in evidence.turn
            else "Measured"
        )
    factors = {kind: each.value / report.metres_per_unit for kind, each in evidence.forward.items()}
    if any(_is_within(factor, FOLLOWS[kind]) for kind, factor in factors.items()):
        return None
    factor, *others = factors.values()
    if others and _is_within(others[0] / factor, FOLLOWS[COMMANDS]):
        return "Measured"
    has_gyro = GYRO in evidence.turn
    if widening and has_gyro and abs(math.log(widening * factor)) < abs(math.log(widening)) / 2:
        return "Measured"
    if _is_within(factor, _MAX_COMMAND_FACTOR):
        return None
    return "Measured" if COMMANDS in factors else "Guess"


def _widening(evidence: Evidence, report: Report) -> float | None:
    """The effective separation over the given one, if the scale were right."""
    if not (evidence.turn and report["wheel_separation"]):
        return None
    _, ratio = evidence.best_turn()
    return float(report.metres_per_unit / ratio.value / report["wheel_separation"])


def _is_within(ratio: float, factor: float) -> bool:
    return 1 / factor < ratio < factor


def _report_agreement(source: str, ratio: float, evidence: Evidence, report: Report) -> None:
    text = f"The wheels show {ratio:.0%} of the motion by {source}"
    is_independent = source == COMMANDS
    if _is_within(ratio, FOLLOWS[source]):
        report.add("Measured" if is_independent else "Read", f"{text}, so the unit fits.")
        return
    report.tested = False
    report.add(
        "Guess" if COMMANDS in evidence.forward else "Unknown",
        f"{text}, which may be wrong itself, so the scale stays. To try it, drive a measured "
        "metre; if the odometry is off, check wheel_radius and ticks_per_revolution.",
    )


def _propose(basis: str, seen: str, evidence: Evidence, report: Report) -> None:
    source, metres = _implied_scale(evidence, report)
    if not metres > 0:
        report.add(
            "Unknown",
            f"{seen} Give wheel_radius and, for ticks, ticks_per_revolution; or drive forward by "
            "cmd_vel for a guess.",
        )
        return
    could_be_radians = not evidence.whole and _RADII[0] < metres < _RADII[1]
    if not report.counts_have_a_scale and (report.has_ticks or could_be_radians):
        radius = rounded(metres / report.settings().radians_per_unit)
        text = f"{seen} This one fits {source}; measure it, or calibrate."
        report.add("Guess", text, wheel_radius=radius)
        return
    unit = _unit(metres, source, report)
    if unit["ticks_per_meter"] not in (0, 1, 1000):
        basis = "Guess"
    report.add(basis, f"{seen} This scale fits {source}.", **unit)
    if unit["ticks_per_meter"] not in (0, 1, 1000):
        advice = "Measure wheel_radius, and take ticks_per_revolution from the data sheet."
        report.add("Unknown", f"No usual unit fits the wheels' motion. {advice}")


def _unit(metres: float, source: str, report: Report) -> dict[str, Any]:
    """A usual unit if one fits, and else the bare number."""
    per_turn = [0.0, 360.0, 60.0, 1.0]  # radians, degrees, rpm and turns
    per_turn += [report["ticks_per_revolution"] * factor for factor in (0.25, 0.5, 2, 4)]
    radius = report["wheel_radius"] or math.nan
    tolerance = 0.05 if source == ODOMETRY else 0.1
    for ticks in per_turn:
        radians = math.tau / ticks if ticks else 1.0
        if abs(radius * radians / metres - 1) < tolerance:
            return {"ticks_per_revolution": ticks, "ticks_per_meter": 0.0}
    for per_metre in (1.0, 1000.0):
        if abs(1 / per_metre / metres - 1) < tolerance:
            return {"ticks_per_revolution": 0.0, "ticks_per_meter": per_metre}
    return {"ticks_per_revolution": 0.0, "ticks_per_meter": rounded(1 / metres)}
