"""`diff_odom calibrate`: fit the geometry and the noise to a reference"""

import argparse
import dataclasses
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diff_odom.cli.console import length, print_json, progress_bar, warn
from diff_odom.cli.log_arguments import add_log_arguments, selection_of
from diff_odom.cli.robot import robot_values, settings_of, write_robot
from diff_odom.core.settings.loading import checked
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.logs.drives import read_drives
from diff_odom.logs.log import Log

if TYPE_CHECKING:
    from diff_odom.core.calibration.calibrate import Calibration

MULTIPLIERS = (
    "left_wheel_radius_multiplier",
    "right_wheel_radius_multiplier",
    "wheel_separation_multiplier",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log_arguments(parser, "Odometry, PoseStamped, PoseWithCovarianceStamped or Imu to fit to")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT.yaml", help="the parameter file"
    )


def run(options: argparse.Namespace) -> None:
    from diff_odom.core.calibration.calibrate import calibrate

    values = checked(robot_values(options))
    settings = settings_of(OdometrySettings, values, options)
    selection = selection_of(options, imu_as_reference=True)
    if options.plot:
        from diff_odom.cli import calibration_plot, plots

        plots.check_format(options.plot)
    by_wheels = dataclasses.replace(settings, heading_source="wheels")
    drives, warnings = [], []
    for log in [Log(path, by_wheels, selection) for path in options.logs]:
        with progress_bar(log.name) as progress:
            drives += read_drives(log, progress)
        for problem in log.problems.summary():
            warnings.append(f"{log.name}: {problem}")
            warn(warnings[-1])

    calibration = calibrate(drives, settings.separation)
    fitted = _fitted(calibration, settings)
    comment = f"Calibrated by `diff_odom calibrate` from {len(options.logs)} log(s)."
    write_robot(options, fitted, " ".join([comment, *calibration.notes]))
    if options.plot:
        plots.save(calibration_plot.before_and_after(calibration), options.plot)
    result = _result(calibration, fitted, warnings)
    if options.json:
        print_json(result)
    else:
        _describe(result, settings, calibration.notes, options.output)


def _fitted(calibration: "Calibration", settings: OdometrySettings) -> dict[str, float]:
    fitted = {
        name: getattr(settings, name) if factor == 1 else round(getattr(settings, name) * factor, 8)
        for name, factor in zip(MULTIPLIERS, calibration.correction.factors())
    }
    wheel_noise, slip_noise = calibration.noise or (settings.wheel_noise, settings.slip_noise)
    if not calibration.course.has_positions:
        slip_noise = settings.slip_noise
    noise = {"wheel_noise": wheel_noise, "slip_noise": slip_noise}
    return fitted | {name: float(f"{value:.3g}") for name, value in noise.items()}


def _result(
    calibration: "Calibration", fitted: dict[str, float], warnings: list[str]
) -> dict[str, Any]:
    errors = {
        name: error and error._asdict()
        for name in ("before", "after", "held_out")
        for error in [getattr(calibration, name)]
    }
    if not calibration.course.has_positions:
        errors = {name: error and {**error, "position": None} for name, error in errors.items()}
    return {
        **fitted,
        "uncertainty": {
            name: fitted[name] * width or None
            for name, width in zip(MULTIPLIERS, calibration.uncertainty)
        },
        "undetermined": calibration.undetermined,
        "errors": errors,
        "stretches": len(calibration.stretches.start),
        "reference_lag": calibration.lag,
        "warnings": warnings + calibration.notes,
    }


def _describe(
    result: dict[str, Any], settings: OdometrySettings, notes: list[str], output: Path
) -> None:
    nominal = settings.wheel_radius, settings.wheel_radius, settings.wheel_separation
    for name, size in zip(MULTIPLIERS, nominal):
        width = result["uncertainty"][name]
        doubt = f"+- {width:.6f} (95%)" if width else "(not fitted)"
        print(f"{name:30} {result[name]:.6f} {doubt:18} gives {result[name] * size:.6f} m")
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
    for note in notes:
        print(note)
    print(f"Wrote {output}. Launch with params_file:={output}")
