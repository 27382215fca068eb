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
    is_the_controllers_file,
    robot_values,
    settings_of,
    source_file,
    write_robot,
)
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.problems import Problems
from diff_odom.core.settings.controller import MULTIPLIERS, on_top_of
from diff_odom.core.settings.loading import checked, translate
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.files.kinds import as_bag
from diff_odom.messages.stack import Stack
from diff_odom.messages.wheel_topics import by_rawness
from diff_odom.parameter_files.writing import existing_file, write_controller
from diff_odom.tools.calibration.drive import Drive
from diff_odom.tools.calibration.parameters import SEPARATION, SPIN, corrected
from diff_odom.tools.calibration.unknowns import Geometry
from diff_odom.tools.logs.events import Selection
from diff_odom.tools.logs.playing.drives import read_drives
from diff_odom.tools.logs.playing.log import Log
from diff_odom.tools.logs.topics.source import called
from diff_odom.tools.logs.topics.wheels import a_joint_moves
from diff_odom.tools.observation.observation import STACK_KINDS, observe
from diff_odom.tools.observation.stack import stack_of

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
    stack, wheel_data = _read_the_stack(values, options.logs[0], selection)
    given = settings = settings_of(OdometrySettings, values | wheel_data, options)
    controller = _controllers_values(options) if given.odom_input else {}
    if controller:  # its odometry has its multipliers in it already
        lengths: dict[str, Any] = on_top_of(controller) | {SPIN: 1.0}
        settings = dataclasses.replace(given, **lengths)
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
    if written and controller:
        given = settings_of(
            OdometrySettings, controller | {"odom_input": given.odom_input}, options
        )
        fitted |= _write_for_the_controller(options, given, calibration) | {SPIN: 1.0}
        settings = dataclasses.replace(given, odom_input="")
    elif written:
        beside_others = stack.parameters_for(settings)
        _write(options, wheel_data | beside_others | fitted, notes, calibration)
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
        if controller or is_the_controllers_file(options):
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


def _read_the_stack(
    values: dict[str, Any], log: Path, selection: Selection
) -> tuple[Stack, dict[str, Any]]:
    """Also returns the parameters for a driver's odometry, if there is no other wheel data."""
    if not (path := as_bag(log)):
        return Stack(), {}
    from diff_odom.tools.logs.bags.bag import open_bag

    namespace = selection.namespace
    try:
        with open_bag(path, Problems(), selection.msg_files) as bag:
            stack = stack_of(observe(bag, namespace, values, kinds=STACK_KINDS))
            theirs = [each.topic for each in stack.odometries if not each.is_ours]
            reference = called(theirs, selection.reference or "", namespace)
            topics = [topic for topic in by_rawness(theirs) if topic not in reference]
            is_given = values.get("odom_input") or values.get("left_encoder")
            if is_given or not topics or a_joint_moves(bag, namespace):
                return stack, {}
    except DiffOdomError as error:
        raise DiffOdomError(f"{log}: {error}") from None
    topic, *others = topics
    if others:
        warn(
            f"{topic} is taken as the wheels' odometry; for {' or '.join(others)}, set odom_input."
        )
    return stack, {
        "odom_input": topic.removeprefix(f"{namespace}/"),
        "enable_odom_tf": values.get("enable_odom_tf", False),  # the driver publishes it
    }


def _controllers_values(options: argparse.Namespace) -> dict[str, Any]:
    """Those of a controller in --params, by which its odometry was made."""
    source = source_file(options)
    if not (source and source.controllers(source.namespace)):
        return {}
    values = source.values_of_the_controller(source.namespace)
    return {} if values.get("odom_input") else checked(translate(values)[0])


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
    changes = {name: multipliers[name] for name in MULTIPLIERS}
    comment = f"{mark} by `diff_odom calibrate`."
    write_controller(options.output, changes, comment, source, options.namespace)
    return changes


def _write(
    options: argparse.Namespace,
    changes: dict[str, Any],
    notes: list[str],
    calibration: "Calibration",
) -> None:
    """A spin of 1 is written only to replace that of an earlier calibration."""
    existing = existing_file(options.output, options.namespace)
    if changes[SPIN] == 1 and not (existing and SPIN in existing.values()):
        del changes[SPIN]
    comment = f"Calibrated by `diff_odom calibrate` from {len(options.logs)} log(s)."
    settings = calibration.fitted.recording.settings
    single = corrected(settings, calibration.determined.single)[SEPARATION]
    for_the_controller = {} if settings.odom_input else changes | {SEPARATION: single}
    write_robot(options, changes, " ".join([comment, *notes]), for_the_controller)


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
