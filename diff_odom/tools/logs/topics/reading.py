"""The events of a robot's topics: which to read, and what their messages mean."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Iterator

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.problems import Problems
from diff_odom.core.progress import Progress
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.readings import imu_reading, link_of, planar_twist, stamp_of, standard_name
from diff_odom.messages.wheel_topics import command_topic
from diff_odom.tools.logs.events import Command, Event, Selection, Setup
from diff_odom.tools.logs.topics import references
from diff_odom.tools.logs.topics.source import Topics, called, choose, of_kinds
from diff_odom.tools.logs.topics.wheels import Reader, as_recorded, wheel_readers

_SIMULATED_START = 2_000_000_000  # ns; a clock that starts below this is a simulator's


def read_topics(
    source: Topics,
    settings: OdometrySettings,
    selection: Selection,
    problems: Problems,
    progress: Progress,
) -> Iterator[Event]:
    settings = as_recorded(source, settings, selection.namespace)
    wheels, span = wheel_readers(source, settings, selection)
    yield Setup(settings, span)
    named = called(of_kinds(source, ["Imu"]), settings.imu_topic, selection.namespace)
    if len(named) == 1 and not selection.imu_topic:
        selection = dataclasses.replace(selection, imu_topic=named[0])
    by_header = settings.stamp_source == "header"
    reference = references.reader_of(selection.reference or "", by_header, problems)
    readers = [
        *wheels,
        *_commands(source, settings),
        *_static_frames(source),
        *_imu(source, settings, selection, problems),
        *_reference(source, selection, reference),
        *_imu_beside_reference(source, selection),
    ]
    simulated = by_header and is_simulated(source, wheels[0][0])
    yield from _events(source, readers, simulated, progress)
    if isinstance(reference, references.FrameReader):
        reference.require_a_pose()


def is_simulated(source: Topics, topic: str) -> bool:
    stamps = [stamp_of(message) for _, _, message in itertools.islice(source.messages([topic]), 3)]
    first = max(stamps, default=0)
    return first > 0 and (first < _SIMULATED_START or "/clock" in source.types)


def _events(
    source: Topics, readers: list[tuple[str, Reader]], simulated: bool, progress: Progress
) -> Iterator[Event]:
    by_topic = defaultdict(list)
    for topic, reader in readers:
        by_topic[topic].append(reader)
    for topic, arrival, message in source.messages(by_topic, progress):
        if simulated and hasattr(message, "header"):  # the recorder ran on another clock
            arrival = stamp_of(message)
        for reader in by_topic[topic]:
            yield from filter(None, reader(message, arrival))


def _commands(source: Topics, settings: OdometrySettings) -> list[tuple[str, Reader]]:
    if not settings.single_channel_encoders:
        return []
    topics = of_kinds(source, ["Twist", "TwistStamped"])
    if not topics:
        raise DiffOdomError("single_channel_encoders needs cmd_vel, which the bag does not have")
    topic = command_topic(topics, settings)
    return [(topic, lambda message, _: [Command(*planar_twist(message))])]


def _static_frames(source: Topics) -> list[tuple[str, Reader]]:
    topics = [topic for topic in of_kinds(source, ["TFMessage"]) if topic.endswith("tf_static")]
    return [(topic, lambda message, _: map(link_of, message.transforms)) for topic in topics]


def _imu(
    source: Topics, settings: OdometrySettings, selection: Selection, problems: Problems
) -> list[tuple[str, Reader]]:
    if settings.heading_source == "wheels":
        return []
    if not (selection.imu_topic or of_kinds(source, ["Imu"])):
        problems.report(
            "no_imu",
            f"heading_source is {settings.heading_source}, but the bag has no Imu topic, so the "
            "heading comes from the wheels.",
        )
        return []
    return _imu_readers(_imu_topic(source, selection))


def _imu_topic(source: Topics, selection: Selection) -> str:
    return choose(source, ["Imu"], selection.imu_topic, selection.namespace, "--imu-topic")


def _imu_readers(topic: str) -> list[tuple[str, Reader]]:
    return [(topic, lambda message, arrival: [imu_reading(message, arrival)])]


def _reference(
    source: Topics, selection: Selection, reader: references.ReferenceReader
) -> list[tuple[str, Reader]]:
    if isinstance(reader, references.FrameReader):
        topics = of_kinds(source, ["TFMessage"])
        return [(t, reader.static if t.endswith("static") else reader.moving) for t in topics]
    if not (selection.reference or selection.needs_reference):
        return []
    kinds = [*references.KINDS, "Imu"] if selection.calibrates else references.KINDS
    topic = choose(source, kinds, selection.reference or "", selection.namespace, "--reference")
    if standard_name(source.types[topic]) == "Imu":
        return _imu_readers(topic)
    return [(topic, reader.topic)]


def _imu_beside_reference(source: Topics, selection: Selection) -> list[tuple[str, Reader]]:
    """For its scale. Of several IMUs, none is read unless one is asked for."""
    topics = of_kinds(source, ["Imu"])
    is_reference = called(topics, selection.reference or "", selection.namespace)
    if not selection.calibrates or is_reference or not (selection.imu_topic or len(topics) == 1):
        return []
    return _imu_readers(_imu_topic(source, selection))
