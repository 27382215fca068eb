"""A calibration in words: what changed, how sure that is, and what to drive next."""

import math
import textwrap
from collections.abc import Iterable
from typing import Any

from diff_odom.cli.console import length
from diff_odom.core.model.covariance import Z_95
from diff_odom.core.settings.controller import MULTIPLIERS
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.tools.calibration.parameters import GYRO, LEFT, RIGHT, SEPARATION, SPIN

_COMPLETE = (
    "The drive showed every value. More metres and more turns each way narrow the intervals."
)


def paragraphs(texts: Iterable[str]) -> None:
    for text in texts:
        print(textwrap.fill(text, 100), end="\n\n")


def describe(
    result: dict[str, Any], settings: OdometrySettings, advice: list[str], observations: list[str]
) -> None:
    if changes := _changes(result, settings):
        print(*changes, sep="\n", end="\n\n")
    if not any(result["uncertainty"][name] for name in MULTIPLIERS):
        print("This drive determines no length, so all of them stay as they are.", end="\n\n")
    paragraphs(advice or [_COMPLETE])
    paragraphs(observations)
    _print_parameters(result)
    _print_errors(result)
    _print_reference(result)
    _print_for_the_controller(result, settings)


def _changes(result: dict[str, Any], settings: OdometrySettings) -> list[str]:
    def change(name: str, width: float) -> str:
        share = result[name] / getattr(settings, name) - 1
        return f"{share:+.2%}, give or take {width / result[name]:.2%}"

    radius = None if settings.odom_input or settings.ticks_per_meter else settings.wheel_radius
    sizes = {
        LEFT: ("The left radius", radius),
        RIGHT: ("The right radius", radius),
        SEPARATION: ("The separation", settings.wheel_separation),
        SPIN: ("The separation on the spot", settings.wheel_separation * result[SEPARATION]),
    }
    lines = []
    for name, (label, size) in sizes.items():
        if width := result["uncertainty"][name]:
            now = f": it is {result[name] * size:.5f} m" if size else ""
            lines.append(f"{label} changes by {change(name, width)}{now}.")
    if GYRO in result:
        width = Z_95 * result["gyro_multiplier_error"] * result[GYRO]
        lines.append(f"The gyro's scale changes by {change(GYRO, width)}.")
    return lines


def _print_parameters(result: dict[str, Any]) -> None:
    for name in (*MULTIPLIERS, SPIN):
        width = result["uncertainty"][name]
        interval = f"+- {width:.6f} (95%)" if width else "(not determined)"
        print(f"{name:30} {result[name]:.6f} {interval}")
    if GYRO in result:
        print(f"{GYRO:30} {result[GYRO]:.6f}")
    for name in ("wheel_noise", "slip_noise"):
        print(f"{name:30} {result[name]:.3g} m^2/m")


def _print_errors(result: dict[str, Any]) -> None:
    print(f"\nMean error at the ends of {result['stretches']} stretches:")
    labels = {"before": "before", "after": "after", "held_out": "left out of the fit"}
    for name, label in labels.items():
        if error := result["errors"][name]:
            position = "" if error["position"] is None else length(error["position"])
            print(f"  {label:20} {position:>10} {math.degrees(error['heading']):7.2f} deg")
        else:
            print(f"  {label:20} too little data")
    print()


def _print_reference(result: dict[str, Any]) -> None:
    if result["reference_lag"]:
        print(f"The reference lags by {result['reference_lag']:.3f} s, which was taken out.")
    if result["reference_offset"]:
        x, y, yaw = result["reference_offset"]
        place = f"x {x:.3f} m, y {y:.3f} m, yaw {math.degrees(yaw):.1f} deg"
        print(f"The reference is at {place} on the robot.")


def _print_for_the_controller(result: dict[str, Any], settings: OdometrySettings) -> None:
    """It has no separation on the spot."""
    single = result["single_separation_multiplier"]
    if settings.odom_input and result["usable"]:
        print("For diff_drive_controller, multiply its own multipliers (1 unless set) by:")
        for name, value in zip(MULTIPLIERS, (result[LEFT], result[RIGHT], single)):
            print(f"  {name}: {value:.6f}")
    elif result[SPIN] != 1:
        print(f"For diff_drive_controller, the best single separation multiplier is {single:.6f}.")
