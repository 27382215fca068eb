"""The setup's result in words: what changed, how far off the odometry was, and what is left."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from diff_odom.cli.calibration_report import paragraphs
from diff_odom.cli.console import length, warn
from diff_odom.parameter_files.ros_yaml import text_of
from diff_odom.tools.setup.outcome import SQUARE
from diff_odom.tools.setup.procedure import Result


def as_json(result: Result) -> dict[str, Any]:
    outcome = result.outcome
    before, after = outcome.square_errors(result.settings.separation)
    calibration = outcome.calibration
    has_a_place = calibration is not None and calibration.place_is_determined
    return {
        "parameters": result.changes,
        "findings": result.findings,
        "warnings": outcome.notes,
        "undetermined": outcome.undetermined,
        "reference": result.reference,
        "reference_offset": list(calibration.place) if calibration and has_a_place else None,
        "square_error": {"before": before, "after": after},
        "seconds": result.seconds,
    }


def describe(result: Result, given: Mapping[str, Any]) -> None:
    print("What changed:" if result.changes else "Nothing changed.")
    for name, value in result.changes.items():
        was = f"  (was {_short(given[name])})" if name in given else ""
        print(f"  {name}: {_short(value)}{was}")
    print()
    paragraphs([_lengths(result), _errors(result), *result.outcome.notes])
    _print_the_lidars_joint(result)
    if not result.settings.enable_odom_tf:
        _print_how_to_replace_the_transform(result)


def plot(result: Result, path: Path) -> None:
    from diff_odom.cli import calibration_plot, plots

    if calibration := result.outcome.calibration:
        plots.save(calibration_plot.before_and_after(calibration), path)
    else:
        warn(f"{path} is not drawn, for a tape measure shows no walls.")


def _short(value: Any) -> str:
    return f"{value:.5g}" if isinstance(value, float) else text_of(value)


def _lengths(result: Result) -> str:
    settings, widths = result.settings, result.outcome.intervals
    text = f"The effective separation is {settings.separation:.4f} m"
    if settings.wheel_radius and not (settings.odom_input or settings.ticks_per_meter):
        text += ", and the radii are {:.5f} m and {:.5f} m".format(*settings.radii)
    parts = {
        "scale": f"distances to {widths.scale:.1%}",
        "separation": f"turns to {widths.gain:.1%}",
    }
    known = [part for name, part in parts.items() if name not in result.outcome.undetermined]
    return f"{text}. It knows {' and '.join(known)} (95%)." if known else f"{text}."


def _errors(result: Result) -> str:
    before, after = result.outcome.square_errors(result.settings.separation)
    text = f"After a {SQUARE:g} m square, the wheels' odometry was {length(before)} off"
    if result.outcome.undetermined:
        return f"{text} by what could be corrected."
    text += f", and is now within {length(after)}."
    calibration = result.outcome.calibration
    if calibration and (held_out := calibration.stretches.held_out) is not None:
        old, new = (
            calibration.mean_error(each) for each in (calibration.stretches.before, held_out)
        )
        text += (
            f" On parts of this drive that were left out of the fit, its mean error fell from "
            f"{length(old.position)} and {math.degrees(old.heading):.1f} deg to "
            f"{length(new.position)} and {math.degrees(new.heading):.1f} deg."
        )
    return text


def _print_the_lidars_joint(result: Result) -> None:
    calibration = result.outcome.calibration
    if not (calibration and calibration.fitted.recording.scans and calibration.place_is_determined):
        return
    frame = calibration.fitted.recording.scans[0].frame or "laser"
    x, y, yaw = calibration.place
    roll = math.pi if calibration.fitted.mirrored else 0.0
    print("The lidar's place, for your URDF. Put in its height for z:\n")
    print(f'  <joint name="{frame}_joint" type="fixed">')
    print(f'    <parent link="{result.settings.frames[1]}"/>')
    print(f'    <child link="{frame}"/>')
    print(f'    <origin xyz="{x:.3f} {y:.3f} 0" rpy="{roll:.4g} 0 {yaw:.4f}"/>')
    print("  </joint>\n")


def _print_how_to_replace_the_transform(result: Result) -> None:
    settings = result.settings
    left, right = settings.radius_multipliers
    print("enable_odom_tf is false, so TF is still another node's. To put ours in its place:")
    print("  1. Turn its transform off. That is enable_odom_tf for diff_drive_controller,")
    print("     odometry.publish_tf on a TurtleBot3, and publish_odom_tfs on a Create 3.")
    print("  2. Set enable_odom_tf: true in the file.")
    if settings.odom_input:
        print("Or correct the driver itself, and use no node of ours. In its own file, multiply")
        print(f"  the left radius by {left:.5f}, the right radius by {right:.5f},")
        print(f"  and the separation by {settings.wheel_separation_multiplier:.5f}.")
    print()
