"""`diff_odom calibrate`: fit the geometry and the noise to a reference"""

import argparse
import dataclasses
import math
import textwrap
from typing import TYPE_CHECKING, Any

from diff_odom.cli.console import length, print_json, progress_bar, warn
from diff_odom.cli.log_arguments import add_log_arguments, say_how_it_was_read, selection_of
from diff_odom.cli.robot import (
    add_parameter_output,
    how_to_launch,
    robot_values,
    settings_of,
    write_robot,
)
from diff_odom.core.model.pose import wrap_angle
from diff_odom.core.settings.loading import checked
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.logs.playing.drives import read_drives
from diff_odom.logs.playing.log import Log

if TYPE_CHECKING:
    from diff_odom.core.calibration.calibrate import Calibration

MULTIPLIERS = (
    "left_wheel_radius_multiplier",
    "right_wheel_radius_multiplier",
    "wheel_separation_multiplier",
)
SPIN = "spin_separation_multiplier"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log_arguments(
        parser, "a topic of scans, poses, transforms or an IMU; or TF frames as map:base_link"
    )
    add_parameter_output(parser, required=True)


def run(options: argparse.Namespace) -> int:
    from diff_odom.core.calibration.calibrate import calibrate

    values = checked(robot_values(options))
    settings = settings_of(OdometrySettings, values, options)
    selection = selection_of(options, imu_as_reference=True)
    if options.plot:
        from diff_odom.cli import calibration_plot, plots

        plots.check_format(options.plot)
    by_wheels = dataclasses.replace(settings, heading_source="wheels")
    drives, warnings = [], []
    logs = [Log(path, by_wheels, selection) for path in options.logs]
    for log in logs:
        with progress_bar(log.name) as progress:
            drives += read_drives(log, progress)
        for problem in log.problems.summary():
            warnings.append(f"{log.name}: {problem}")
            warn(warnings[-1])

    with progress_bar("Matching scans") as progress:
        calibration = calibrate(drives, settings, progress)
    for log in logs:
        say_how_it_was_read(log)
    fitted = _fitted(calibration, settings)
    notes = [*filter(None, [calibration.objection]), *calibration.notes]
    if written := calibration.circular or not calibration.objection:
        comment = f"Calibrated by `diff_odom calibrate` from {len(options.logs)} log(s)."
        kept = {name: value for name, value in fitted.items() if name != SPIN or value != 1}
        write_robot(options, kept, " ".join([comment, *notes]))
    if options.plot:
        plots.save(calibration_plot.before_and_after(calibration), options.plot)
    result = _result(calibration, settings, fitted, notes + warnings)
    if options.json:
        print_json(result)
    else:
        print(
            *(textwrap.fill(note, 100) + "\n" for note in notes), sep="\n", end="\n" * bool(notes)
        )
        _describe(result, settings)
        launch = "" if calibration.objection else f" {how_to_launch(options)}"
        print(f"Wrote {options.output}.{launch}" if written else "No file was written.")
    return 0 if written else 1


def _fitted(calibration: "Calibration", settings: OdometrySettings) -> dict[str, float]:
    fitted = {
        name: getattr(settings, name) if factor == 1 else round(getattr(settings, name) * factor, 8)
        for name, factor in zip(MULTIPLIERS, calibration.correction.factors())
    }
    fitted[SPIN] = round(
        settings.spin_separation_multiplier * math.exp(calibration.correction.spin), 8
    )
    wheel_noise, slip_noise = calibration.noise or (settings.wheel_noise, settings.slip_noise)
    if not calibration.course.has_positions:
        slip_noise = settings.slip_noise
    noise = {"wheel_noise": wheel_noise, "slip_noise": slip_noise}
    return fitted | {name: float(f"{value:.3g}") for name, value in noise.items()}


def _result(
    calibration: "Calibration",
    settings: OdometrySettings,
    fitted: dict[str, float],
    warnings: list[str],
) -> dict[str, Any]:
    errors = {
        name: error and error._asdict()
        for name in ("before", "after", "held_out")
        for error in [getattr(calibration, name)]
    }
    if not calibration.course.has_positions:
        errors = {name: error and {**error, "position": None} for name, error in errors.items()}
    x, y, yaw = calibration.correction[-3:]
    single = settings.wheel_separation_multiplier * calibration.single.factors()[2]
    return {
        **fitted,
        "uncertainty": {
            name: fitted[name] * width or None
            for name, width in zip((*MULTIPLIERS, SPIN), calibration.uncertainty)
        },
        "undetermined": calibration.undetermined,
        "errors": errors,
        "stretches": len(calibration.stretches.start),
        "reference_lag": calibration.lag,
        "reference_offset": [x, y, wrap_angle(yaw)] if calibration.course.has_positions else None,
        "single_separation_multiplier": round(single, 8),
        "usable": not calibration.objection,
        "warnings": warnings,
    }


def _describe(result: dict[str, Any], settings: OdometrySettings) -> None:
    nominal = settings.wheel_radius, settings.wheel_radius, settings.wheel_separation
    on_the_spot = settings.wheel_separation * result[MULTIPLIERS[2]]
    for name, size in zip((*MULTIPLIERS, SPIN), (*nominal, on_the_spot)):
        width = result["uncertainty"][name]
        interval = f"+- {width:.6f} (95%)" if width else "(not fitted)"
        print(f"{name:30} {result[name]:.6f} {interval:18} gives {result[name] * size:.6f} m")
    for name in ("wheel_noise", "slip_noise"):
        print(f"{name:30} {result[name]:.3g} m^2/m")
    print(f"\nMean error at the ends of {result['stretches']} stretches:")
    for name, label in (
        ("before", "before"),
        ("after", "after"),
        ("held_out", "left out of the fit"),
    ):
        if error := result["errors"][name]:
            position = "" if error["position"] is None else length(error["position"])
            print(f"  {label:20} {position:>10} {math.degrees(error['heading']):7.2f} deg")
        else:
            print(f"  {label:20} too little data")
    print()
    if result["reference_lag"]:
        print(f"The reference lags by {result['reference_lag']:.3f} s, which was taken out.")
    x, y, yaw = result["reference_offset"] or (0, 0, 0)
    if x or y or yaw:
        print(
            f"The reference is at x {x:.3f} m, y {y:.3f} m, yaw {math.degrees(yaw):.1f} deg on the "
            f"robot."
        )
    if result[SPIN] != 1:
        single = result["single_separation_multiplier"]
        print(f"For diff_drive_controller, the best single separation multiplier is {single:.6f}.")
