"""Findings on the metres in a unit of the wheel data: the radius, and the ticks.

What the owner gave stays unless the evidence contradicts it, and a wrong separation does not
explain that.
"""

import math
from typing import Any

from diff_odom.tools.check.ratios import FOLLOWS, SKID, Evidence
from diff_odom.tools.check.report import Report, rounded
from diff_odom.tools.check.witnesses import COMMANDS, GYRO, ODOMETRY

_NEVER = 5.0  # a factor by which not even a robot without speed control misses its commands
_RADII = (0.005, 0.5)  # m; those of any wheel


def check_scale(evidence: Evidence, report: Report) -> bool:
    """Returns whether the scale is known, and no guess."""
    if evidence.whole and not report.has_ticks:
        _guess("The counts are ticks of an unknown size.", evidence, report)
        return False
    if not report.counts_have_a_scale:
        _guess("The wheels' radius is not given.", evidence, report)
        return False
    source, metres = _implied_scale(evidence, report)
    ratio = report.metres_per_unit / metres
    if _is_contradicted(evidence, report):
        seen = f"As configured, the wheels show {ratio:.3g} times the motion by {source}."
        _guess(seen, evidence, report)
        return False
    if evidence.forward:
        _report_agreement(source, ratio, report)
    return True


def _implied_scale(evidence: Evidence, report: Report) -> tuple[str, float]:
    """The best witness, and its metres for a unit; NaN if there is none."""
    for kind in (ODOMETRY, COMMANDS):
        if kind in evidence.forward:
            return kind, evidence.forward[kind].value
    if evidence.turn and report["wheel_separation"]:
        kind, ratio = evidence.best_turn()
        return f"the turns of {kind}", ratio.value * report.settings().separation
    return "", math.nan


def _is_contradicted(evidence: Evidence, report: Report) -> bool:
    widening = _widening(evidence, report)
    if not evidence.forward:
        return widening is not None and not _is_within(widening, SKID[1])
    factors = {kind: each.value / report.metres_per_unit for kind, each in evidence.forward.items()}
    if any(_is_within(factor, FOLLOWS[kind]) for kind, factor in factors.items()):
        return False
    if ODOMETRY in factors or not _is_within(factors[COMMANDS], _NEVER):
        return True
    # A robot may follow its commands badly, so they need the gyro on their side.
    if widening is None or GYRO not in evidence.turn:
        return False
    return abs(math.log(widening * factors[COMMANDS])) < abs(math.log(widening)) / 2


def _widening(evidence: Evidence, report: Report) -> float | None:
    """The effective separation over the given one, if the scale were right."""
    if not (evidence.turn and report["wheel_separation"]):
        return None
    _, ratio = evidence.best_turn()
    return float(report.metres_per_unit / ratio.value / report["wheel_separation"])


def _is_within(ratio: float, factor: float) -> bool:
    return 1 / factor < ratio < factor


def _report_agreement(source: str, ratio: float, report: Report) -> None:
    text = f"The wheels show {ratio:.0%} of the motion by {source}"
    if _is_within(ratio, FOLLOWS[COMMANDS]):
        report.add("Measured", f"{text}, so the unit fits.")
        return
    report.tested = False
    report.add(
        "Guess",
        f"{text}. The scale stays, as a robot may follow its commands badly. If this one does "
        "not, check wheel_radius and ticks_per_revolution.",
    )


def _guess(seen: str, evidence: Evidence, report: Report) -> None:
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
    report.add("Guess", f"{seen} This scale fits {source}.", **_unit(metres, source, report))
    if report["ticks_per_meter"] not in (0, 1, 1000):
        advice = "Take ticks_per_revolution from the data sheet, or calibrate."
        report.add("Unknown", f"The true size of a tick is not known. {advice}")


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
