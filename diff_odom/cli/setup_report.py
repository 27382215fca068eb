"""The setup's last screen: what was wrong, what it is now, and what to do next."""

import math
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from diff_odom.cli.console import warn
from diff_odom.core.settings import loading
from diff_odom.messages.stack import Motion, Role, Stack
from diff_odom.parameter_files.reading import ParameterFile
from diff_odom.parameter_files.text_edits import section_text
from diff_odom.tools.check.report import Report
from diff_odom.tools.check.signals import side_in_name
from diff_odom.tools.setup import neighbours
from diff_odom.tools.setup.lengths import agree, given_lengths
from diff_odom.tools.setup.outcome import SQUARE, error_of, square_error
from diff_odom.tools.setup.procedure import Result

_NOTABLE = 0.003  # a share of a length


def as_json(result: Result, faults: Iterable[str] = ()) -> dict[str, Any]:
    outcome = result.outcome
    calibration = outcome.calibration
    has_a_place = calibration is not None and calibration.place_is_determined
    return {
        "parameters": result.changes,
        "findings": [*map(str, result.robot.findings), *_what_was_wrong(result)],
        "warnings": [*_notes(result), *faults],
        "undetermined": outcome.undetermined,
        "reference": result.robot.topics.reference,
        "reference_offset": list(calibration.place) if calibration and has_a_place else None,
        "square_error": {
            "before": _square_error_before(result),
            "after": outcome.likely_square_error(result.settings),
        },
        "seconds": result.seconds,
        "controller": result.for_the_controller or None,
    }


def describe(result: Result) -> None:
    _list("What was wrong:", list(_what_was_wrong(result)) or ["Nothing of note."])
    _list("What it is now:", _what_it_is_now(result))
    _list("Take note:", _notes(result))


def describe_the_stack(
    result: Result, tried: Stack | None, faults: list[str], file: ParameterFile, launch: str
) -> None:
    if tried:
        _list(f"Wrote {file.path}, and tried it:", faults or _connections(tried, result))
    else:
        print(f"Wrote {file.path}. It was not tried, because odometry_node runs; stop that.\n")
    print("Next:")
    _print_the_lidars_joint(result)
    theirs = result.stack.others_transform(*result.settings.frames)
    role = result.stack.role_of(theirs) if theirs else None
    if result.for_the_controller:
        _print_for_the_controller(result, file)
    if theirs and role is Role.FILTER:
        _print_for_the_filter(result, theirs)
    elif theirs and role is Role.DRIVER:
        _print_for_the_driver(result, theirs, file.path)
    if role is Role.CONTROLLER and not result.settings.lidar_frame_id:
        _step("That is all that the robot needs. Our node adds the gyro and a true covariance:")
    else:
        purpose = ", which places the lidar" if result.settings.lidar_frame_id else ""
        _step(f"Start our node{purpose}:")
    print(f"\n{launch}")


def faults_of(tried: Stack, result: Result) -> list[str]:
    """Of the stack with our node in it."""
    settings = result.settings
    odom, base = settings.frames
    topic = tried.full_name(settings.odom_topic)
    if not any(each.is_ours for each in tried.odometries):
        return [f"Our node has published nothing on {topic}. Launch it, and read its log."]
    faults = [
        f"{child} has a second parent, {parent}. Turn one of its transforms off."
        for child, parent in tried.second_parents
    ]
    if len(nodes := tried.publishers_of(topic)) > 1:
        faults.append(f"{topic} has several publishers: {', '.join(nodes)}. Change odom_topic.")
    frame = neighbours.lidar_frame(result.outcome.calibration) or base
    if not tried.reaches(frame, odom):
        faults.append(f"No transforms lead from {odom} to {frame}, so SLAM cannot start.")
    return faults


def plot(result: Result, path: Path) -> None:
    from diff_odom.cli import calibration_plot, plots

    if calibration := result.outcome.calibration:
        plots.save(calibration_plot.before_and_after(calibration), path)
    else:
        warn(f"{path} is not drawn, for a tape measure shows no walls.")


def _what_was_wrong(result: Result) -> Iterator[str]:
    yield from _wrong_wiring(result)
    robot, now = result.robot, result.calibrated
    old = given_lengths(robot.hints, robot.counts_are_whole)
    metres = now.mean_metres_per_unit
    if old.metres_per_count and not (now.odom_input or agree(old.metres_per_count, metres)):
        factor = old.metres_per_count / metres
        names = [name for name in ("ticks_per_revolution", "wheel_radius") if name in robot.hints]
        yield f"Distances came out {factor:.3g} times the true ones, by {' or '.join(names)}."
    elif (before := _square_error_before(result)) is not None:
        error = error_of(Report(robot.hints | _reading(result)).settings(), now)
        shares = math.expm1(-error.scale), math.expm1(error.spin - error.gain)
        if max(*map(abs, shares), abs(error.veer)) > _NOTABLE:
            veer = abs(math.degrees(error.veer / now.separation))
            yield (
                f"Distances were off by {shares[0]:+.1%}, turns by {shares[1]:+.1%}, and straights "
                f"by {veer:.1f} deg a metre. That is {_rough(before)} after a {SQUARE:g} m square."
            )


def _wrong_wiring(result: Result) -> Iterator[str]:
    changes, hints, settings = result.changes, Report(result.robot.hints), result.settings
    if result.drives_the_wheels and "output_topics" in changes:
        yield "The motors are in each other's sockets."
    crossed = settings.left_wheel_names == hints["right_wheel_names"]
    if crossed or (side_in_name(settings.left_encoder) == 1 and "left_encoder" in changes):
        yield "The encoders are crossed."
    for part in ("motor", "encoder"):
        names = {side: f"invert_{side}_{part}" for side in ("left", "right")}
        if sides := [side for side, name in names.items() if changes.get(name) and not hints[name]]:
            yield f"The {' and the '.join(sides)} {part} {'run' if sides[1:] else 'runs'} backward."
    if changes.get("invert_imu"):
        yield "The gyro's sign is reversed."


def _what_it_is_now(result: Result) -> Iterator[str]:
    settings, outcome, values = result.calibrated, result.outcome, result.robot.values
    yield result.robot.describe_wheels()
    text = f"The effective separation is {settings.separation:.4f} m"
    if settings.wheel_radius and not (settings.odom_input or settings.ticks_per_meter):
        text += ", and the radii are {:.5f} m and {:.5f} m".format(*settings.radii)
    yield f"{text}."
    for name, unit in (("ticks_per_revolution", "a turn"), ("ticks_per_meter", "a metre")):
        if result.changes.get(name):
            yield f"An encoder counts about {values[name]:g} ticks for {unit}."
    if values.get("output_unit") == "duty":
        top = values["max_wheel_speed"] * settings.radius()
        yield f"The motors start at a duty of {values['min_duty']:g}, and reach {top:.2g} m/s."
    if settings.heading_source != "wheels":
        yield f"The heading comes from the gyro on {settings.imu_topic}."
    yield from _the_lidar(result)
    if not outcome.undetermined:
        error = _rough(outcome.likely_square_error(settings))
        yield f"By estimate, it will end a {SQUARE:g} m square about {error} off."


def _the_lidar(result: Result) -> Iterator[str]:
    calibration, around = result.outcome.calibration, result.robot.surroundings
    if not (calibration and neighbours.lidar_frame(calibration)):
        return
    by_tf = result.robot.lidar_by_tf()
    if by_tf and neighbours.tf_agrees(calibration, by_tf):
        yield "The lidar is where TF has it."
    elif calibration.place_is_determined:
        x, y, yaw = (round(each, 3) + 0.0 for each in calibration.place)
        ours = ", which our node publishes" if result.settings.lidar_frame_id else ""
        yield f"The lidar is at x {x:.3f} m, y {y:.3f} m, yaw {yaw:.3f} rad{ours}."
    if around and (count := around.own_echoes):
        yield f"It sees {count} part{'s' * (count > 1)} of the robot itself, such as posts."


def _notes(result: Result) -> list[str]:
    return list(dict.fromkeys([*result.robot.notes, *result.outcome.notes]))


def _square_error_before(result: Result) -> float | None:
    """None if lengths were missing."""
    robot, now = result.robot, result.calibrated
    if None in given_lengths(robot.hints | _reading(result), robot.counts_are_whole):
        return None
    old = Report(robot.hints | _reading(result)).settings()
    return square_error(error_of(old, now), now.separation)


def _reading(result: Result) -> dict[str, Any]:
    return {"odom_input": result.settings.odom_input}


def _connections(tried: Stack, result: Result) -> Iterator[str]:
    odom, base = result.settings.frames
    for each in tried.odometries:
        yield f"{each.topic} comes from {tried.name_of(each)}."
    theirs = tried.others_transform(odom, base)
    text = f"The transform from {odom} to {base} is {tried.name_of(theirs) if theirs else 'ours'}"
    frame = neighbours.lidar_frame(result.outcome.calibration)
    yield text + ("'s" if theirs else "") + (f", and {frame} reaches {odom}." if frame else ".")


def _print_for_the_controller(result: Result, file: ParameterFile) -> None:
    name = str(result.stack.controller)
    if file.controllers(file.namespace):
        _step(f"Restart {name}, whose new values are in {file.path}.")
        return
    running = result.stack.graph.parameters[name]
    values = {
        key: -value if key in loading.SIGNED and loading.is_negative(running.get(key)) else value
        for key, value in result.for_the_controller.items()
    }
    _step(f"Put these into the file of {name}, in place of its own, and restart it:")
    print(f"\n{section_text(name.removeprefix('/'), values)}")


def _print_for_the_filter(result: Result, theirs: Motion) -> None:
    stack = result.stack
    others = {each.topic for each in stack.odometries}
    inputs = [
        name
        for name, value in stack.parameters_of(theirs.topic).items()
        if isinstance(value, str) and name.startswith("odom") and stack.full_name(value) in others
    ]
    _step(f"Give {stack.name_of(theirs)} our odometry. In its file, set this, and restart it:")
    print(f"\n    {min(inputs, default='odom0')}: {result.settings.odom_topic}\n")
    if result.settings.heading_source != "wheels":
        _step(
            "If it fuses the IMU itself, set heading_source: wheels in ours, or that counts twice."
        )


def _print_for_the_driver(result: Result, theirs: Motion, path: Path) -> None:
    stack, settings = result.stack, result.calibrated
    name = stack.name_of(theirs)
    left, right = settings.radius_multipliers
    single = settings.wheel_separation_multiplier * result.outcome.single
    if settings.odom_input or not settings.wheel_radius:
        values = f"multiply its radius by {(left + right) / 2:.4f} (left {left:.4f}, right "
        values += f"{right:.4f}), and its separation by {single:.4f}"
    else:
        left, right = settings.radii
        values = f"set its radius to {(left + right) / 2:.5f} m (left {left:.5f}, right "
        values += f"{right:.5f}), and its separation to {single * settings.wheel_separation:.4f} m"
    switch = stack.transform_switch(theirs)
    off = f"set {switch}: false" if switch else "turn its transform off"
    _step(f"Either correct {name}, and use no node of ours: {values}.")
    _step(
        f"Or put our transform in its place: {off} there, and set enable_odom_tf: true in {path}."
    )


def _print_the_lidars_joint(result: Result) -> None:
    """If TF has it wrong, or it is upside down, which lidar_pose cannot say."""
    calibration, by_tf = result.outcome.calibration, result.robot.lidar_by_tf()
    frame = neighbours.lidar_frame(calibration)
    if not (calibration and frame and calibration.place_is_determined):
        return
    if result.settings.lidar_frame_id or (by_tf and neighbours.tf_agrees(calibration, by_tf)):
        return
    x, y, yaw = (round(each, 4) + 0.0 for each in calibration.place)
    roll = 3.1416 if calibration.fitted.mirrored else 0
    base = result.settings.frames[1]
    if by_tf:
        _step(f"Correct the lidar's joint. From {base} to {frame}, it is:")
        print(f'\n    <origin xyz="{x} {y} {by_tf.translation[2]:.4g}" rpy="{roll} 0 {yaw}"/>\n')
    else:
        _step("Publish the lidar's place:")
        place = f"--x {x} --y {y} --roll {roll} --yaw {yaw} --frame-id {base} --child-frame-id"
        print(f"\nros2 run tf2_ros static_transform_publisher {place} {frame}\n")


def _rough(metres: float) -> str:
    return f"{metres:.2f} m" if metres > 0.1 else f"{1000 * metres:.0f} mm"


def _list(title: str, lines: Iterable[str]) -> None:
    if lines := list(lines):
        print(title)
        for line in lines:
            _step(line)
        print()


def _step(text: str) -> None:
    print(textwrap.fill(text, 100, initial_indent="- ", subsequent_indent="  "))
