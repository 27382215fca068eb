"""The whole check. Each finding builds on the parameters that those before it have set."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.controller import MULTIPLIERS
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.stack import NO_GRAPH, Graph, Stack
from diff_odom.tools.check.diagnosis import Diagnosis
from diff_odom.tools.check.geometry import Geometry
from diff_odom.tools.check.graph import check_graph, fit_into
from diff_odom.tools.check.replay import Replay
from diff_odom.tools.check.report import Basis, Report
from diff_odom.tools.check.sentences import Kind
from diff_odom.tools.check.wheels import find_wheels
from diff_odom.tools.check.witnesses import with_true_commands
from diff_odom.tools.observation.comparison import compare
from diff_odom.tools.observation.lidar import Lidar, lidar_of
from diff_odom.tools.observation.observation import Observation
from diff_odom.tools.observation.stack import stack_of
from diff_odom.tools.observation.timeline import Timeline
from diff_odom.tools.observation.tracks import Track, pose_track, tracks_of
from diff_odom.tools.observation.urdf import Description


def examine(
    observation: Observation,
    given: Mapping[str, Any],
    description: Description | None = None,
    graph: Graph = NO_GRAPH,
) -> Report:
    report, timeline = Report(given), Timeline(observation)
    observation.simulated |= timeline.is_simulated
    description = description or _published_description(observation, report)
    stack = stack_of(observation, graph, description)
    check_graph(stack, report)
    base_frame = report.settings(**stack.frames_for(report.settings())).frames[1]
    lidar = lidar_of(observation, timeline, base_frame)
    tracks = _tracks(observation, timeline, stack, report.settings())
    tracks = with_true_commands(tracks + ([lidar.track] if lidar else []), report)

    places = description.sides() if description else {}
    wheels = find_wheels(observation, timeline, tracks, places, report)

    def wheel_track(**others: Any) -> Track | None:
        return wheels(report.settings(**others)) if wheels else None

    if lidar and _is_reversed(lidar, wheel_track()):
        tracks, lidar = tracks[:-1], lidar.reversed()
        tracks.append(lidar.track)
    if report["odom_input"] and (own := wheel_track()):
        tracks = [each for each in tracks if each.topic != own.topic]
    geometry = Geometry(wheel_track, tracks, report)
    if description:
        geometry.read(description)
    geometry.measure()
    as_a_driver = {**dict.fromkeys(MULTIPLIERS, 1.0), "spin_separation_multiplier": 1.0}
    lengths = {name: report.given[name] for name in ["wheel_radius"] if name in report.given}
    Diagnosis(wheel_track(), wheel_track(**as_a_driver, **lengths), tracks, report).run(lidar)
    fit_into(stack, observation, description, report)
    if report.complete and report.has_wheel_data:
        replay = Replay(observation, report)
        replay.try_wheels()
        replay.try_imus()
    return report


def identify_wheels(observation: Observation, given: Mapping[str, Any]) -> Report:
    """Only the first step. Its `needs` are what the driver has still to do."""
    report, timeline = Report(given), Timeline(observation)
    tracks = with_true_commands(tracks_of(observation, timeline, report.settings()), report)
    find_wheels(observation, timeline, tracks, {}, report)
    return report


def described_values(text: str | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """What a published description adds to the given values."""
    report = Report(given)
    with suppress(DiffOdomError):
        Geometry(lambda: None, [], report).read(Description(text or ""))
    return report.parameters


def _published_description(observation: Observation, report: Report) -> Description | None:
    try:
        return Description(observation.description) if observation.description else None
    except DiffOdomError as error:
        report.add(Basis.READ, Kind.BAD_DESCRIPTION, cause=str(error))
        return None


def _tracks(
    observation: Observation, timeline: Timeline, stack: Stack, settings: OdometrySettings
) -> list[Track]:
    """The poses of two publishers make no track."""
    doubled = {each.topic for each in stack.odometries if each.is_doubled}
    tracks = [t for t in tracks_of(observation, timeline, settings) if t.topic not in doubled]
    theirs = stack.others_transform(*settings.frames)
    if theirs and not theirs.is_doubled:
        series = observation.transforms[theirs[:2]]
        track = pose_track(f"TF {theirs.parent} -> {theirs.child}", series, timeline, settings)
        tracks.append(track)
    return tracks


def _is_reversed(lidar: Lidar, wheels: Track | None) -> bool:
    """Its scans show the line along which the robot drives, but not which end is the front."""
    scale = compare(lidar.track, wheels).scale if wheels else None
    return bool(scale and scale.is_opposed)
