"""Findings on the robot's dimensions and on the counts' unit."""

import math
from typing import Any

import numpy as np

from diff_odom.check.description import Description
from diff_odom.check.report import Report
from diff_odom.check.wiring import Motion, Wiring, slope

_DIFFERS = 0.02  # a share of a length that is worth a remark,
_WRONG = 0.2  # and one that no calibration explains
_FOLLOWS = 1.6  # the factor within which a robot follows its commands


def read_description(description: Description, report: Report) -> None:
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
    lengths = {
        "wheel_radius": description.radius(wheels[0]),
        "wheel_separation": abs(left[1] - right[1]),
    }
    for name, length in lengths.items():
        if not length:
            continue
        given, text = report[name], f"The description has a {name} of {length:.4g} m"
        error = abs(given / length - 1) if given else math.inf
        if given and error > _DIFFERS:
            text += f", which contradicts the given {given:g} m"
        report.add("Read", f"{text}.", **{name: round(length, 6)} if error > _WRONG else {})
    offset = round(-(left[0] + right[0]) / 2, 4)
    if len(report["left_wheel_names"]) == 1 and abs(offset - report["base_frame_offset"]) > 0.005:
        report.add(
            "Read", f"The root lies {offset:g} m ahead of the axle.", base_frame_offset=offset
        )


def check_unit(wiring: Wiring, motion: Motion, report: Report) -> None:
    left, right = wiring.rates
    positions = np.concatenate([channel.columns()[1] for channel in wiring[:2]])
    whole = not wiring.left.only_velocities and bool(np.all(np.nan_to_num(positions) % 1 == 0))
    has_unit = report["ticks_per_revolution"] or report["ticks_per_meter"]
    metres, source = math.nan, "the commands"  # for each unit
    if motion.forward is not None:
        metres = slope((left + right) / 2, motion.forward)
    elif (
        report["wheel_separation"]
        and (turn := motion.gyro if motion.turn is None else motion.turn) is not None
    ):
        metres, source = slope(right - left, turn) * report["wheel_separation"], "the turns"

    if report["ticks_per_meter"] or (report["wheel_radius"] and (has_unit or not whole)):
        ratio = abs(report.settings().metres_per_unit[0]) / metres
        if not ratio > 0:
            return
        if 1 / _FOLLOWS < ratio < _FOLLOWS:
            report.add(
                "Measured", f"The wheels show {ratio:.0%} of what {source} imply, so the unit fits."
            )
            return
        seen = f"As configured, the wheels show {ratio:.3g} times what {source} imply."
    else:
        seen = (
            "The counts are ticks of an unknown size."
            if whole and not has_unit
            else "The wheels' radius is not given."
        )
    if not metres > 0:
        report.add(
            "Unknown",
            f"{seen} Give wheel_radius and, for ticks, ticks_per_revolution; or drive forward by "
            f"cmd_vel for a guess.",
        )
    elif (
        not report["wheel_radius"]
        and not report["ticks_per_meter"]
        and (has_unit or (not whole and 0.005 < metres < 0.5))
    ):
        radius = metres / report.settings().radians_per_unit
        report.add(
            "Guess",
            f"{seen} This one fits {source}; measure it, or calibrate.",
            wheel_radius=_rounded(radius),
        )
    else:
        report.add(
            "Guess",
            f"{seen} This scale fits {source}; better, take ticks_per_revolution from the data "
            f"sheet, or calibrate.",
            **_scale(metres, report),
        )


def check_separation(wiring: Wiring, motion: Motion, report: Report) -> None:
    left, right = wiring.rates
    by_gyro = motion.gyro is not None and (
        motion.turn is None or 0.5 < slope(motion.turn, motion.gyro) < 2
    )
    turn = motion.gyro if by_gyro else motion.turn
    if turn is None or not (report["wheel_radius"] or report["ticks_per_meter"]):
        return
    settings = report.settings()
    found = abs(settings.metres_per_unit[0]) / slope(right - left, turn)
    text = f"The {'gyro shows' if by_gyro else 'commands imply'} a separation of {found:.3g} m"
    if not 0.01 < found < 5:
        return
    if not report["wheel_separation"]:
        report.add("Measured" if by_gyro else "Guess", f"{text}.", wheel_separation=_rounded(found))
    elif by_gyro and abs(error := found / settings.separation - 1) > 2 * _DIFFERS:
        multiplier = {"wheel_separation_multiplier": _rounded(found / settings.wheel_separation)}
        report.add(
            "Measured",
            f"{text}, {error:+.0%} from the one in use. `diff_odom calibrate` finds it exactly.",
            **multiplier if abs(error) > _WRONG else {},
        )


def _scale(metres: float, report: Report) -> dict[str, Any]:
    """A usual unit if one fits, and else the bare number."""
    radius = report["wheel_radius"] or math.nan
    units = [
        (radius, {"ticks_per_revolution": 0.0, "ticks_per_meter": 0.0}),
        (radius * math.tau / 360, {"ticks_per_revolution": 360.0, "ticks_per_meter": 0.0}),
        *(
            (1 / count, {"ticks_per_revolution": 0.0, "ticks_per_meter": count})
            for count in (1.0, 1000.0)
        ),
    ]
    bare = {"ticks_per_revolution": 0.0, "ticks_per_meter": _rounded(1 / metres)}
    return next((values for size, values in units if abs(size / metres - 1) < 0.05), bare)


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
