"""The whole check. Each finding builds on the parameters that those before it have set."""

from collections.abc import Mapping
from typing import Any

from diff_odom.core.errors import DiffOdomError
from diff_odom.tools.check.dimensions import read_description
from diff_odom.tools.check.hypotheses import Hypothesis
from diff_odom.tools.check.observation import MAX_NUMBERS, Observation
from diff_odom.tools.check.ratios import evidence_of
from diff_odom.tools.check.references import MotionReference, references_of
from diff_odom.tools.check.replay import Replay
from diff_odom.tools.check.report import Report
from diff_odom.tools.check.scale import check_scale
from diff_odom.tools.check.separation import check_separation
from diff_odom.tools.check.timeline import Timeline
from diff_odom.tools.check.urdf import Description
from diff_odom.tools.check.wheels import find_wheels


def examine(
    observation: Observation, given: Mapping[str, Any], description: Description | None
) -> Report:
    report = Report(given)
    description = description or _published_description(observation, report)
    timeline = Timeline(observation)
    observation.simulated |= timeline.is_simulated
    references = references_of(observation, timeline, report.settings())
    places = description.sides() if description else {}
    wiring = find_wheels(observation, timeline, references, places, report)
    _find_geometry(wiring, references, description, report)
    if report.complete and report.has_wheel_data:
        replay = Replay(wiring, observation, report)
        replay.try_wheels()
        replay.try_imus()
    _check_transform(observation, report)
    if observation.numbers > MAX_NUMBERS:
        minutes = timeline.edges[-1] / 60
        report.add("Read", f"The check holds only the first {minutes:.0f} minutes of so much data.")
    return report


def identify_wheels(observation: Observation, given: Mapping[str, Any]) -> Report:
    """Only the first step. Its `needs` are what the driver has still to do."""
    report, timeline = Report(given), Timeline(observation)
    references = references_of(observation, timeline, report.settings())
    find_wheels(observation, timeline, references, {}, report)
    return report


def _published_description(observation: Observation, report: Report) -> Description | None:
    try:
        return Description(observation.description) if observation.description else None
    except DiffOdomError as error:
        report.add("Read", f"robot_description is not used: {error}.")
        return None


def _find_geometry(
    wiring: Hypothesis | None,
    references: list[MotionReference],
    description: Description | None,
    report: Report,
) -> None:
    evidence = evidence_of(wiring, references, report.settings())
    if description:
        read_description(description, evidence, report)
    if wiring:
        scale_is_known = check_scale(evidence, report)
        check_separation(evidence, scale_is_known, report)
    if not report.complete:
        needed = ["wheel_separation"] if report.has_scale else ["wheel_radius", "wheel_separation"]
        missing = [name for name in needed if not report[name]]
        flags = " and ".join(f"--{name.replace('_', '-')}" for name in missing)
        report.add(
            "Unknown",
            f"Nothing tells the {' and '.join(missing)}. Measure, and give {flags}; or --urdf.",
        )


def _check_transform(observation: Observation, report: Report) -> None:
    odom, base = report.settings().frames
    for (parent, child), stamps in observation.transforms.items():
        ours = sum(stamp in observation.own_stamps for stamp in stamps) > 0.7 * len(stamps)
        if report["enable_odom_tf"] and (child == base or parent == odom) and not ours:
            report.add(
                "Measured",
                f"The transform from {parent} to {child} is already published on /tf. To use ours "
                "in its place, turn it off there and on here.",
                enable_odom_tf=False,
            )
