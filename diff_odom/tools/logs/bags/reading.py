"""The events of a ROS 2 or ROS 1 bag: which topics to read, and what their messages mean."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from diff_odom.core.encoders.fields import suggestions
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.problems import Problems
from diff_odom.core.progress import Progress
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.readings import (
    imu_reading,
    joint_reading,
    link_of,
    planar_twist,
    stamp_of,
    standard_name,
)
from diff_odom.messages.wheel_topics import (
    WheelTopic,
    command_topic,
    may_be_wheel_odometry,
    sides_by_topic,
    wheel_topic,
)
from diff_odom.tools.logs.bags import references
from diff_odom.tools.logs.bags.bag import Bag, open_bag
from diff_odom.tools.logs.events import Command, Event, Selection, Setup

_FROM_ZERO = 2_000_000_000  # ns; a clock that starts below this is a simulator's

Reader = Callable[[Any, int], Iterable[Event | None]]  # takes a message and its arrival


def read_bag(
    path: Path,
    settings: OdometrySettings,
    selection: Selection,
    problems: Problems,
    progress: Progress,
) -> Iterator[Event]:
    with open_bag(path, problems, selection.msg_files) as bag:
        wheels, span = _wheels(bag, settings, selection)
        yield Setup(settings, span)
        named = [topic for topic in _of_kinds(bag, ["Imu"]) if _lies_at(topic, settings.imu_topic)]
        if len(named) == 1 and not selection.imu_topic:
            selection = dataclasses.replace(selection, imu_topic=named[0])
        by_header = settings.stamp_source == "header"
        reference = references.reader_of(selection.reference or "", by_header, problems)
        readers = [
            *wheels,
            *_commands(bag, settings),
            *_imu(bag, settings, selection, problems),
            *_reference(bag, selection, reference),
            *_imu_beside_reference(bag, selection),
        ]
        simulated = by_header and is_simulated(bag, wheels[0][0])
        yield from _events(bag, readers, simulated, progress)
        if isinstance(reference, references.FrameReader):
            reference.require_a_pose()


def _events(
    bag: Bag, readers: list[tuple[str, Reader]], simulated: bool, progress: Progress
) -> Iterator[Event]:
    by_topic = defaultdict(list)
    for topic, reader in readers:
        by_topic[topic].append(reader)
    for topic, arrival, message in bag.messages(by_topic, progress):
        if simulated and hasattr(message, "header"):  # the recorder ran on another clock
            arrival = stamp_of(message)
        for reader in by_topic[topic]:
            yield from filter(None, reader(message, arrival))


def is_simulated(bag: Bag, topic: str) -> bool:
    first = max((stamp_of(m) for _, _, m in itertools.islice(bag.messages([topic]), 3)), default=0)
    return first > 0 and (first < _FROM_ZERO or "/clock" in bag.types)


def _wheels(
    bag: Bag, settings: OdometrySettings, selection: Selection
) -> tuple[list[tuple[str, Reader]], float]:
    """The readers, and the span at which their type rolls over."""
    if settings.reads_joint_states:
        if not _of_kinds(bag, ["JointState"]):
            raise _with_suggestions(bag, f"the bag has no JointState topic, only: {_listed(bag)}")
        usual = "/joint_states" if "/joint_states" in _of_kinds(bag, ["JointState"]) else None
        topic = choose(bag, ["JointState"], selection.topic or usual, "--topic")
        return [(topic, lambda message, arrival: [joint_reading(message, arrival)])], 0.0

    def reader(source: WheelTopic) -> Reader:
        return lambda message, arrival: [source.reading(message, stamp_of(message), arrival)]

    readers, spans = [], []
    for topic, sides in sides_by_topic(
        settings, lambda name: _resolve(bag, name, settings)
    ).items():
        source = wheel_topic(settings, sides, bag.types[topic], bag.describe)
        readers.append((topic, reader(source)))
        spans.append(source.span)
    return readers, min(spans)


def _resolve(bag: Bag, name: str, settings: OdometrySettings) -> str:
    """A relative name may lie in any one namespace."""
    exact = [topic for topic in bag.types if _is_called(topic, name)]
    found = exact or [topic for topic in bag.types if _lies_at(topic, name)]
    if len(found) == 1:
        return found[0]
    parameter = "odom_input" if settings.odom_input else "left_encoder or right_encoder"
    problem = "several topics" if found else "no topic"
    raise _with_suggestions(
        bag, f"{parameter} is on '{name}', but the bag has {problem} of that name"
    )


def _with_suggestions(bag: Bag, problem: str) -> DiffOdomError:
    return DiffOdomError(f"{problem}. {suggestions(bag.types, bag.describe)}".strip())


def _listed(bag: Bag) -> str:
    return ", ".join(list(bag.types)[:40])


def _commands(bag: Bag, settings: OdometrySettings) -> list[tuple[str, Reader]]:
    if not settings.single_channel_encoders:
        return []
    topics = _of_kinds(bag, ["Twist", "TwistStamped"])
    if not topics:
        raise DiffOdomError("single_channel_encoders needs cmd_vel, which the bag does not have")
    topic = command_topic(topics, settings)
    return [(topic, lambda message, _: [Command(*planar_twist(message))])]


def _imu(
    bag: Bag, settings: OdometrySettings, selection: Selection, problems: Problems
) -> list[tuple[str, Reader]]:
    if settings.heading_source == "wheels":
        return []
    if not (selection.imu_topic or _of_kinds(bag, ["Imu"])):
        problems.report(
            "no_imu",
            f"heading_source is {settings.heading_source}, but the bag has no Imu topic, so the "
            "heading comes from the wheels.",
        )
        return []
    return _imu_readers(bag, choose(bag, ["Imu"], selection.imu_topic, "--imu-topic"))


def _imu_readers(bag: Bag, topic: str) -> list[tuple[str, Reader]]:
    static = [name for name in _of_kinds(bag, ["TFMessage"]) if name.endswith("tf_static")]
    return [
        (topic, lambda message, arrival: [imu_reading(message, arrival)]),
        *((name, lambda message, _: map(link_of, message.transforms)) for name in static),
    ]


def _reference(
    bag: Bag, selection: Selection, reader: references.ReferenceReader
) -> list[tuple[str, Reader]]:
    if isinstance(reader, references.FrameReader):
        topics = _of_kinds(bag, ["TFMessage"])
        return [(t, reader.static if t.endswith("static") else reader.moving) for t in topics]
    if not (selection.reference or selection.calibrates):
        return []
    kinds = [*references.KINDS, "Imu"] if selection.calibrates else references.KINDS
    topic = choose(bag, kinds, selection.reference or "", "--reference")
    if standard_name(bag.types[topic]) == "Imu":
        return _imu_readers(bag, topic)
    return [(topic, reader.topic)]


def _imu_beside_reference(bag: Bag, selection: Selection) -> list[tuple[str, Reader]]:
    """For its scale. Of several IMUs, none is read unless one is asked for."""
    topics = _of_kinds(bag, ["Imu"])
    is_reference = f"/{(selection.reference or '').lstrip('/')}" in topics
    if not selection.calibrates or is_reference or not (selection.imu_topic or len(topics) == 1):
        return []
    return _imu_readers(bag, choose(bag, ["Imu"], selection.imu_topic, "--imu-topic"))


def driver_odometry(path: Path, selection: Selection) -> str | None:
    """The topic of the driver's odometry, if the bag has no joint that moves."""
    with open_bag(path, Problems(), selection.msg_files) as bag:
        topics = [
            topic
            for topic in _of_kinds(bag, ["Odometry"])
            if may_be_wheel_odometry(topic) and not _is_called(topic, selection.reference or "")
        ]
        if not topics or _a_joint_moves(bag):
            return None
    return min(topics, key=len)


def _a_joint_moves(bag: Bag) -> bool:
    """A base that has only odometry often runs a joint_state_publisher, which sends zeros."""
    first: dict[tuple[str, ...], bytes] = {}
    for topic, _, message in bag.messages(_of_kinds(bag, ["JointState"])):
        numbers = message.position.tobytes() + message.velocity.tobytes()  # so NaN equals NaN
        if first.setdefault((topic, *message.name), numbers) != numbers:
            return True
    return False


def _is_called(topic: str, name: str) -> bool:
    """With or without the leading slash."""
    return topic.lstrip("/") == name.lstrip("/")


def _lies_at(topic: str, name: str) -> bool:
    """In any namespace."""
    return f"/{topic}".endswith(f"/{name.lstrip('/')}")


def _of_kinds(bag: Bag, kinds: Sequence[str]) -> list[str]:
    return sorted(topic for topic, kind in bag.types.items() if standard_name(kind) in kinds)


def choose(bag: Bag, kinds: Sequence[str], asked: str | None, flag: str) -> str:
    matches = candidates = _of_kinds(bag, kinds)
    if asked is not None:
        matches = [topic for topic in candidates if _is_called(topic, asked)]
    if len(matches) == 1:
        return matches[0]
    wanted = " or ".join(kinds)
    if not candidates:
        raise DiffOdomError(f"the bag has no {wanted} topic, only: {_listed(bag)}")
    problem = f"the bag has no {wanted} topic '{asked}'; " if asked else ""
    raise DiffOdomError(f"{problem}choose with {flag} among {', '.join(candidates)}")
