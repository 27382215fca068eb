"""Findings on the robot's dimensions and on the counts' unit.

What the owner gave stays unless the evidence contradicts it. Then the least trusted value gives
way: the effective separation before the radius or the ticks.
"""

import math
from typing import Any, NamedTuple

from diff_odom.check.ratios import Ratio
from diff_odom.check.report import Report
from diff_odom.check.urdf import Description
from diff_odom.check.witnesses import COMMANDS, GYRO, ODOMETRY

_DIFFERS = 0.02  # a share of a length that is worth a remark,
_WRONG = 0.2  # and one that no calibration explains
_FOLLOWS = {ODOMETRY: 1 + _WRONG, COMMANDS: 1.6}  # the factor within which each agrees with wheels
_NEVER = 5.0  # a factor by which not even a robot without speed control misses its commands
_SKID = (0.75, 2.5)  # the effective separation over the built one
_RADII = (0.005, 0.5)  # m; those of any wheel
_SEPARATIONS = (0.01, 5.0)  # m; those of any robot
_NARROW = 0.05  # a half-width that makes a measurement,
_TURNED = 1.0  # with so many rad


class Evidence(NamedTuple):
    """For a unit of the wheel data, by the kind of witness."""

    forward: dict[str, Ratio] = {}  # noqa: RUF012 (never changed)
    turn: dict[str, Ratio] = {}  # noqa: RUF012
    whole: bool = False  # the data are integers

    def best_turn(self) -> tuple[str, Ratio] | None:
        kinds = [kind for kind in (GYRO, ODOMETRY, COMMANDS) if kind in self.turn]
        return (kinds[0], self.turn[kinds[0]]) if kinds else None


def read_description(description: Description, evidence: Evidence, report: Report) -> None:
    if description.root:
        report.add(
            "Read",
            f"The description's root is '{description.root}', and the odometry must move the root.",
            base_frame_id=description.root,
        )
    wheels = description.wheels(report["left_wheel_names"], report["right_wheel_names"])
    left, right = (description.position(joint) for joint in wheels or ("", ""))
    if not (wheels and left and right):
        report.add("Read", "The description has no pair of wheels.")
        return
    _read_length("wheel_radius", description.radius(wheels[0]), evidence, report)
    _read_length("wheel_separation", abs(left[1] - right[1]), evidence, report)
    offset = round(-(left[0] + right[0]) / 2, 4)
    one_axle = len(report["left_wheel_names"]) == 1 and not report["odom_input"]
    if one_axle and abs(offset - report["base_frame_offset"]) > 0.005:
        report.add(
            "Read", f"The root lies {offset:g} m ahead of the axle.", base_frame_offset=offset
        )


def check_unit(evidence: Evidence, report: Report) -> bool:
    """Returns whether the scale is known, and no guess."""
    has_ticks = report["ticks_per_revolution"] or report["ticks_per_meter"]
    has_scale = report["ticks_per_meter"] or report["wheel_radius"]
    source, metres = _implied_scale(evidence, report)
    if has_scale and (has_ticks or not evidence.whole):
        ratio = _metres(report) / metres
        if not _contradicts_the_scale(evidence, report):
            if evidence.forward:
                _report_agreement(source, ratio, report)
            return True
        seen = f"As configured, the wheels show {ratio:.3g} times the motion by {source}."
    elif evidence.whole and not has_ticks:
        seen = "The counts are ticks of an unknown size."
    else:
        seen = "The wheels' radius is not given."
    _guess_unit(seen, evidence, report)
    return False


def _guess_unit(seen: str, evidence: Evidence, report: Report) -> None:
    has_ticks = report["ticks_per_revolution"] or report["ticks_per_meter"]
    has_scale = report["ticks_per_meter"] or report["wheel_radius"]
    source, metres = _implied_scale(evidence, report)
    could_be_radians = not evidence.whole and _RADII[0] < metres < _RADII[1]
    if not metres > 0:
        report.add(
            "Unknown",
            f"{seen} Give wheel_radius and, for ticks, ticks_per_revolution; or drive forward by "
            "cmd_vel for a guess.",
        )
    elif not has_scale and (has_ticks or could_be_radians):
        radius = _rounded(metres / report.settings().radians_per_unit)
        text = f"{seen} This one fits {source}; measure it, or calibrate."
        report.add("Guess", text, wheel_radius=radius)
    else:
        report.add("Guess", f"{seen} This scale fits {source}.", **_unit(metres, source, report))
        if report["ticks_per_meter"] not in (0, 1, 1000):
            advice = "Take ticks_per_revolution from the data sheet, or calibrate."
            report.add("Unknown", f"The true size of a tick is not known. {advice}")


def check_separation(evidence: Evidence, scale_is_known: bool, report: Report) -> None:
    if not (evidence.turn and (report["wheel_radius"] or report["ticks_per_meter"])):
        return
    found = {kind: _metres(report) / each.value for kind, each in evidence.turn.items()}
    others = [kind for kind in found if kind != GYRO]
    if GYRO in found and others and not _SKID[0] < found[GYRO] / found[others[0]] < _SKID[1]:
        _blame_the_gyro(found[others[0]] / found[GYRO], others, report)
        evidence = evidence._replace(turn={kind: evidence.turn[kind] for kind in others})
    if best := evidence.best_turn():
        source, ratio = best
        if _SEPARATIONS[0] < found[source] < _SEPARATIONS[1]:
            _report_separation(found[source], source, ratio, scale_is_known, report)


def _report_separation(
    found: float, source: str, ratio: Ratio, scale_is_known: bool, report: Report
) -> None:
    error = found / report.settings().separation - 1
    has_turned = ratio.amount > _TURNED
    is_measured = source == GYRO and scale_is_known and has_turned and ratio.width < _NARROW
    differs = source != COMMANDS and has_turned and abs(error) > max(2 * _DIFFERS, ratio.width)
    basis = "Measured" if is_measured else "Guess"
    text = f"By {source}, the effective separation is {found:.3g} m"
    if not report["wheel_separation"]:
        report.add(basis, f"{text}.", wheel_separation=_rounded(found))
    elif differs:
        text += f", {error:+.0%} from the one in use. `diff_odom calibrate` finds it exactly."
        multiplier = _rounded(found / report["wheel_separation"])
        changes = {"wheel_separation_multiplier": multiplier} if abs(error) > _WRONG else {}
        report.add(basis, text, **changes)
    elif abs(math.log1p(error)) > math.log(_FOLLOWS[COMMANDS]):
        report.add("Guess", f"{text}, {error:+.0%} from the one in use, which stays.")
        report.tested = False


def _metres(report: Report) -> float:
    return abs(report.settings().metres_per_unit[0])


def _read_length(name: str, length: float | None, evidence: Evidence, report: Report) -> None:
    if not length:
        return
    given, text = report[name], f"The description has a {name} of {length:.4g} m"
    error = abs(given / length - 1) if given else math.inf
    if given and error > _DIFFERS:
        text += f", which contradicts the given {given:g} m"
    if error > _WRONG and not (given and _is_borne_out(name, evidence, report)):
        report.add("Read", f"{text}.", **{name: round(length, 6)})
    else:
        report.add("Read", f"{text}.")


def _is_borne_out(name: str, evidence: Evidence, report: Report) -> bool:
    if name == "wheel_radius":
        found = [each.value / _metres(report) for each in evidence.forward.values()]
    else:
        separation = report.settings().separation
        found = [each.value * separation / _metres(report) for each in evidence.turn.values()]
    return any(abs(each - 1) < _WRONG / 2 for each in found)


def _implied_scale(evidence: Evidence, report: Report) -> tuple[str, float]:
    """The best witness, and its metres for a unit; NaN if there is none."""
    for kind in (ODOMETRY, COMMANDS):
        if kind in evidence.forward:
            return kind, evidence.forward[kind].value
    if report["wheel_separation"] and (best := evidence.best_turn()):
        return f"the turns of {best[0]}", best[1].value * report.settings().separation
    return "", math.nan


def _contradicts_the_scale(evidence: Evidence, report: Report) -> bool:
    metres, best = _metres(report), evidence.best_turn()
    widening = math.nan  # the effective separation over the given one, at this scale
    if best and report["wheel_separation"]:
        widening = metres / best[1].value / report["wheel_separation"]
    if not evidence.forward:
        return widening < 1 / _SKID[1] or widening > _SKID[1]
    factors = {kind: each.value / metres for kind, each in evidence.forward.items()}
    if any(1 / _FOLLOWS[kind] < factor < _FOLLOWS[kind] for kind, factor in factors.items()):
        return False
    if ODOMETRY in factors or not 1 / _NEVER < factors[COMMANDS] < _NEVER:
        return True
    # A robot may follow its commands badly, so they need the gyro on their side.
    by_gyro = best is not None and best[0] == GYRO
    return by_gyro and abs(math.log(widening * factors[COMMANDS])) < abs(math.log(widening)) / 2


def _report_agreement(source: str, ratio: float, report: Report) -> None:
    text = f"The wheels show {ratio:.0%} of the motion by {source}"
    if 1 / _FOLLOWS[COMMANDS] < ratio < _FOLLOWS[COMMANDS]:
        report.add("Measured", f"{text}, so the unit fits.")
        return
    report.tested = False
    report.add(
        "Guess",
        f"{text}. The scale stays, as a robot may follow its commands badly. If this one does "
        "not, check wheel_radius and ticks_per_revolution.",
    )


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
    return {"ticks_per_revolution": 0.0, "ticks_per_meter": _rounded(1 / metres)}


def _blame_the_gyro(factor: float, others: list[str], report: Report) -> None:
    report.gyro_is_wrong = True
    report.add(
        "Measured" if report["heading_source"] == "wheels" else "Fault",
        f"The gyro shows {factor:.3g} times the turn on which the wheels and "
        f"{' and '.join(others)} agree. Check the IMU's unit and range.",
    )


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
