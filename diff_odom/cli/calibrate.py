"""`diff_odom calibrate`: fit the geometry and the noise to a reference"""

import argparse
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from diff_odom.cli.calibration_report import describe, paragraphs
from diff_odom.cli.console import print_json, progress_bar, warn
from diff_odom.cli.log_arguments import add_log_arguments, say_how_it_was_read, selection_of
from diff_odom.cli.robot_arguments import (
    add_parameter_output,
    how_to_launch,
    robot_values,
    settings_of,
    source_file,
    write_robot,
)
from diff_odom.core.settings.loading import checked
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.wheel_topics import frame_parameters
from diff_odom.parameter_files.writing import existing_file
from diff_odom.tools.calibration.drive import Drive
from diff_odom.tools.calibration.parameters import MULTIPLIERS, SPIN, corrected
from diff_odom.tools.calibration.unknowns import Geometry
from diff_odom.tools.logs.events import Selection
from diff_odom.tools.logs.playing.drives import read_drives
from diff_odom.tools.logs.playing.log import Log, odometries_in_place_of_counts

if TYPE_CHECKING:
    from diff_odom.tools.calibration.calibrate import Calibration


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log_arguments(
        parser, "a topic of scans, poses, transforms or an IMU; or TF frames as map:base_link"
    )
    add_parameter_output(parser, required=True)


def run(options: argparse.Namespace) -> int:
    from diff_odom.tools.calibration import remarks
    from diff_odom.tools.calibration.calibrate import calibrate

    values = checked(robot_values(options))
    selection = selection_of(options, calibrates=True)
    wheel_data = _odometry_parameters(values, options.logs[0], selection)
    given = settings = settings_of(OdometrySettings, values | wheel_data, options)
    for_the_controller = bool(given.odom_input) and _is_the_controllers_file(options)
    if for_the_controller:
        settings = _after_the_controller(given)
    if options.plot:
        from diff_odom.cli import calibration_plot, plots

        plots.check_format(options.plot)
    by_wheels = dataclasses.replace(settings, heading_source="wheels")
    logs = [Log(path, by_wheels, selection) for path in options.logs]
    drives, warnings = _read(logs, settings.heading_source)
    with progress_bar("Calibrating") as progress:
        calibration = calibrate(drives, settings, progress)
    for log in logs:
        say_how_it_was_read(log)

    objection = remarks.objection(calibration)
    doubts = [*filter(None, [objection]), *remarks.doubts(calibration)]
    advice = remarks.what_to_drive(calibration)
    observations = remarks.observations(calibration)
    notes = [*doubts, *advice, *observations]
    fitted = calibration.parameters()
    written = calibration.circular or not objection
    if written and for_the_controller:
        fitted |= _write_for_the_controller(options, given, calibration) | {SPIN: 1.0}
        settings = dataclasses.replace(given, odom_input="")
    elif written:
        _write(options, wheel_data | fitted, notes)
    if options.plot:
        plots.save(calibration_plot.before_and_after(calibration), options.plot)
    result = _result(calibration, settings, fitted)
    result |= {"usable": not objection, "warnings": notes + warnings}
    if options.json:
        print_json(result)
    else:
        paragraphs(doubts)
        describe(result, settings, advice, observations)
        launch = "" if objection else f" {how_to_launch(options)}"
        if for_the_controller:
            launch = " Restart the controller with it."
        print(f"Wrote {options.output}.{launch}" if written else "No file was written.")
    return 0 if written else 1


def _read(logs: list[Log], heading_source: str) -> tuple[list[Drive], list[str]]:
    drives, warnings = [], []
    for log in logs:
        with progress_bar(log.name) as progress:
            drives += read_drives(log, progress, heading_source)
        for problem in log.problems.summary():
            warnings.append(f"{log.name}: {problem}")
            warn(warnings[-1])
    return drives, warnings


def _odometry_parameters(values: dict[str, Any], log: Path, selection: Selection) -> dict[str, Any]:
    """For the driver's odometry, if the parameters name no wheel data and the log has none."""
    if values.get("odom_input") or values.get("left_encoder"):
        return {}
    odometries = odometries_in_place_of_counts(log, selection)
    if not odometries:
        return {}
    topic, *others = odometries
    if others:
        warn(
            f"{topic} is taken as the wheels' odometry; for {' or '.join(others)}, set odom_input."
        )
    return {
        "odom_input": topic.removeprefix(f"{selection.namespace}/"),
        "enable_odom_tf": values.get("enable_odom_tf", False),  # the driver publishes it
        **frame_parameters(*odometries[topic], values),
    }


def _is_the_controllers_file(options: argparse.Namespace) -> bool:
    """Then the odometry was made with this file, and has its multipliers in it already."""
    source = source_file(options)
    if not (source and source.controllers(source.namespace)):
        return False
    return not source.values().get("odom_input")


def _after_the_controller(settings: OdometrySettings) -> OdometrySettings:
    ones = dict.fromkeys((*MULTIPLIERS, SPIN), 1.0)
    changes: dict[str, Any] = {**ones, "wheel_separation": settings.separation}
    return dataclasses.replace(settings, **changes)


def _write_for_the_controller(
    options: argparse.Namespace, given: OdometrySettings, calibration: "Calibration"
) -> dict[str, float]:
    """Returns its multipliers. One recording must not correct them twice."""
    start = calibration.fitted.recording.clocks[0] + calibration.fitted.recording.time[1]
    mark = f"Calibrated from the recording at {start:.3f} s"
    multipliers = corrected(given, calibration.determined.single)
    source = source_file(options)
    if source and mark in source.text:
        warn(f"{source.path} has the corrections from this recording already, so they stay.")
        multipliers = corrected(given, Geometry())
    changes: dict[str, Any] = {name: multipliers[name] for name in MULTIPLIERS}
    if any(each.startswith("odom_input") for each in options.assignments):
        changes["odom_input"] = ""
    write_robot(options, changes, f"{mark} by `diff_odom calibrate`.")
    return {name: multipliers[name] for name in MULTIPLIERS}


def _write(options: argparse.Namespace, changes: dict[str, Any], notes: list[str]) -> None:
    """A spin of 1 is written only to replace that of an earlier calibration."""
    existing = existing_file(options.output, options.namespace)
    if changes[SPIN] == 1 and not (existing and SPIN in existing.values()):
        del changes[SPIN]
    comment = f"Calibrated by `diff_odom calibrate` from {len(options.logs)} log(s)."
    write_robot(options, changes, " ".join([comment, *notes]))


def _result(
    calibration: "Calibration", settings: OdometrySettings, fitted: dict[str, float]
) -> dict[str, Any]:
    determined = calibration.determined
    has_positions = calibration.fitted.recording.has_positions
    errors: dict[str, Any] = {}
    for name in ("before", "after", "held_out"):
        errors[name] = None
        if (rows := getattr(calibration.stretches, name)) is not None:
            position, heading = calibration.mean_error(rows)
            errors[name] = {"position": position if has_positions else None, "heading": heading}
    widths = zip((*MULTIPLIERS, SPIN), determined.widths)
    single = settings.wheel_separation_multiplier * determined.single.factors()[2]
    return {
        **fitted,
        "uncertainty": {name: fitted[name] * width or None for name, width in widths},
        "undetermined": determined.undetermined,
        "errors": errors,
        "stretches": len(calibration.stretches.increments),
        "reference_lag": round(float(np.median(calibration.fitted.fit.unknowns.lags)), 3) + 0.0,
        "reference_offset": list(calibration.place) if calibration.place_is_determined else None,
        "single_separation_multiplier": round(single, 8),
    }
