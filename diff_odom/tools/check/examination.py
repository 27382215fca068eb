"""The whole check. Each finding builds on the parameters that those before it have set."""

from collections.abc import Mapping
from typing import Any

from diff_odom.core.errors import DiffOdomError
from diff_odom.messages.stack import NO_GRAPH, Graph, Stack
from diff_odom.tools.check.dimensions import read_description
from diff_odom.tools.check.hypotheses import Hypothesis
from diff_odom.tools.check.ratios import evidence_of
from diff_odom.tools.check.references import MotionReference, references_of
from diff_odom.tools.check.replay import Replay
from diff_odom.tools.check.report import Report
from diff_odom.tools.check.scale import check_scale
from diff_odom.tools.check.separation import check_separation
from diff_odom.tools.check.wheels import find_wheels
from diff_odom.tools.observation.observation import MAX_NUMBERS, Observation
from diff_odom.tools.observation.stack import stack_of
from diff_odom.tools.observation.timeline import Timeline
from diff_odom.tools.observation.urdf import Description


def examine(
    observation: Observation,
    given: Mapping[str, Any],
    description: Description | None,
    graph: Graph = NO_GRAPH,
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
        replay = Replay(observation, report)
        replay.try_wheels()
        replay.try_imus()
    _check_stack(stack_of(observation, graph, description), report)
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


def _check_stack(stack: Stack, report: Report) -> None:
    if frames := stack.frames_for(report.settings()):
        text = "The odom transform must lead from {odom_frame_id} to {base_frame_id}."
        report.add("Read", text.format(**frames), **frames)
    settings = report.settings()
    if (theirs := stack.others_transform(*settings.frames)) and settings.enable_odom_tf:
        report.add(
            "Measured",
            f"The transform from {theirs.parent} to {theirs.child} is already published, by "
            f"{stack.name_of(theirs)}. To use ours in its place, turn it off there and on here.",
            enable_odom_tf=False,
        )
    if (topic := stack.topic_for(settings)) != settings.odom_topic:
        text = f"Another node publishes {stack.full_name(settings.odom_topic)}."
        if theirs or not report.given:
            report.add("Read", text, odom_topic=topic)
        else:
            report.add("Read", f"{text} If ours runs beside it, it needs odom_topic: {topic}.")
