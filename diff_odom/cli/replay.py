"""`diff_odom replay`: the odometry of a recording"""

import argparse
import dataclasses
import functools
import math
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from diff_odom.cli.console import length, print_json, progress_bar, warn
from diff_odom.cli.log_arguments import add_log_arguments, say_how_it_was_read, selection_of
from diff_odom.cli.robot_arguments import robot_values, settings_of
from diff_odom.cli.trail import Trail
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.odometry.estimator import Estimate, Estimator
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.tools.calibration.comparison import Comparison, Reference
from diff_odom.tools.calibration.drive import Scan
from diff_odom.tools.logs.events import Selection
from diff_odom.tools.logs.playing.drives import read_drives
from diff_odom.tools.logs.playing.log import Log
from diff_odom.tools.logs.tables.reading import is_in_metres
from diff_odom.tools.logs.trajectory import trajectory_writer

_MAX_REFERENCE_YAW = math.radians(5)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log_arguments(
        parser, "a topic of scans, poses or transforms; or TF frames as map:base_link"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="OUT", help="write the trajectory: .csv or .tum"
    )


def run(options: argparse.Namespace) -> None:
    selection = selection_of(options)
    settings = _settings(options, selection)
    if options.output and len(options.logs) > 1:
        raise DiffOdomError("-o writes one trajectory; give one log")
    logs = [Log(path, settings, selection) for path in options.logs]
    if options.plot:
        from diff_odom.cli import plots

        plots.check_format(options.plot)
    panels = []
    for path, log in zip(options.logs, logs):
        odometry = Trail(bool(options.plot))
        reference = Trail(bool(options.plot))
        with ExitStack() as stack:
            write = options.output and stack.enter_context(trajectory_writer(options.output))
            track = functools.partial(_scan_track, path, settings, selection, reference)
            result = _replay(log, write, odometry, reference, track if options.reference else None)
        say_how_it_was_read(log)
        if options.json:
            print_json(result)
        else:
            _describe(result)
        if options.plot:
            panels.append((plots.tail(log.name), odometry, reference))
    if options.plot:
        plots.save(plots.trails(panels, "reference"), options.plot)


def _settings(options: argparse.Namespace, selection: Selection) -> OdometrySettings:
    values = robot_values(options)
    if not any(map(values.get, ("wheel_radius", "ticks_per_meter"))):
        speeds = values.get("position_feedback") is False
        if all(is_in_metres(path, selection, speeds) for path in options.logs):
            values |= {"ticks_per_meter": 1.0, "ticks_per_revolution": 0.0}
    return settings_of(OdometrySettings, values, options)


def _replay(
    log: Log,
    write: Callable[[Estimate], None] | None,
    odometry: Trail,
    reference: Trail,
    scan_track: Callable[[], list[Reference]] | None,
) -> dict[str, Any]:
    comparison = Comparison()
    with progress_bar(log.name) as progress:
        for event in log.play(progress):
            compared = []
            if isinstance(event, Estimator):
                pose, covariance = event.pose()
                odometry.add(pose, covariance)
                compared = comparison.add_odometry(event.stamp, pose)
                if write:
                    write(event.estimate())
            elif isinstance(event, Reference):
                compared = comparison.add_reference(event)
            elif isinstance(event, Scan) and scan_track and not comparison.references:
                for each in scan_track():
                    compared += comparison.add_reference(each)
            for pose in compared:
                reference.add(pose)
    return _result(log, comparison, has_reference=bool(scan_track or comparison.references))


def _result(log: Log, comparison: Comparison, has_reference: bool) -> dict[str, Any]:
    pose, covariance = log.estimator.pose()
    result = {
        "log": log.name,
        "samples": log.estimator.samples,
        "distance": log.estimator.dead_reckoning.distance,
        **pose._asdict(),
        "covariance": covariance.matrix(),
        "warnings": log.problems.summary(),
        "dropped": log.problems.dropped.total(),
    }
    if heading := log.estimator.heading:
        result["learned"] = heading.learned()
    if comparison.compared:
        for name in ("final_position_error", "max_position_error", "final_heading_error"):
            result[name] = getattr(comparison, name)
        if abs(comparison.facing) > _MAX_REFERENCE_YAW:
            result["warnings"].append(
                f"The reference faces {math.degrees(comparison.facing):.0f} deg from the way the "
                "robot drives, so its errors are not the odometry's. `diff_odom calibrate` finds "
                "a marker's place, and allows for it."
            )
    elif has_reference:
        result["warnings"].append(
            f"None of the reference's {comparison.references} poses is stamped within the wheels' "
            "time, so nothing was compared. If their clocks differ, set stamp_source: arrival."
        )
    return result


def _scan_track(
    path: Path, settings: OdometrySettings, selection: Selection, trail: Trail
) -> list[Reference]:
    """The base frame's poses by matching the scans, for which it reads the log anew."""
    from diff_odom.tools.calibration.calibrate import calibrate
    from diff_odom.tools.calibration.scan_track import scan_track

    log = Log(path, dataclasses.replace(settings, heading_source="wheels"), selection)
    with progress_bar("Matching scans") as progress:
        calibration = calibrate(read_drives(log, lambda share: None), settings, progress)
    track, trail.scans = scan_track(calibration)
    return track


def _describe(result: dict[str, Any]) -> None:
    variances = [result["covariance"][i][i] for i in range(3)]
    x, y, yaw = (math.sqrt(max(variance, 0.0)) for variance in variances)
    print(f"{result['log']}: {result['samples']:,} samples, {result['distance']:.3f} m")
    print(f"  ends at x {result['x']:.6f} m, y {result['y']:.6f} m, yaw {result['yaw']:.6f} rad")
    print(f"  standard deviation: x {x:.3f} m, y {y:.3f} m, yaw {yaw:.3f} rad")
    if "final_position_error" in result:
        print(
            f"  from the reference: {length(result['final_position_error'])} and "
            f"{math.degrees(result['final_heading_error']):.2f} deg at the end, "
            f"{length(result['max_position_error'])} at most"
        )
    if learned := result.get("learned"):
        print("  learnt from the IMU:")
        for name, value in learned.items():
            print(f"    {name}: {'not known yet' if value is None else f'{value:.5f}'}")
    for warning in result["warnings"]:
        warn(warning)
