"""The events of a ROS 2 or ROS 1 bag: which topics to read, and what their messages mean."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from diff_odom.core.encoders.fields import EncoderTopic, sides_by_topic, suggestions
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.logs.bags import references
from diff_odom.logs.bags.storage import Bag, open_bag
from diff_odom.logs.events import Event, Progress, Rollover, Selection
from diff_odom.messages.readings import imu_reading, joint_reading, link_of, stamp_of

_FROM_ZERO = 2_000_000_000  # ns; a clock that starts below this is a simulator's

Reader = Callable[[Any, int], Iterable[Event | None]]  # takes a message and its arrival


def read_bag(
    path: Path,
    settings: OdometrySettings,
    selection: Selection,
    problems: Problems,
    progress: Progress,
) -> Iterator[Event]:
    with open_bag(path, problems) as bag:
        wheels, span = _wheels(bag, settings, selection)
        yield Rollover(span)
        by_header, frames = settings.stamp_source == "header", selection.reference or ""
        reference = (
            references.FrameReader(frames, by_header, problems)
            if ":" in frames
            else references.ReferenceReader(by_header, problems)
        )
        readers = [
            *wheels,
            *_imu(bag, settings, selection, problems),
            *_reference(bag, selection, reference),
        ]
        by_topic = {topic: [r for t, r in readers if t == topic] for topic, _ in readers}
        simulated = by_header and is_simulated(bag, wheels[0][0])
        for topic, arrival, message in bag.messages(by_topic, progress):
            if simulated and hasattr(message, "header"):  # the recorder ran on another clock
                arrival = stamp_of(message)
            for reader in by_topic[topic]:
                yield from filter(None, reader(message, arrival))
        if isinstance(reference, references.FrameReader):
            reference.require_a_pose()


def is_simulated(bag: Bag, topic: str) -> bool:
    first = max((stamp_of(m) for _, _, m in itertools.islice(bag.messages([topic]), 3)), default=0)
    return first > 0 and (first < _FROM_ZERO or "/clock" in bag.types)


def _wheels(
    bag: Bag, settings: OdometrySettings, selection: Selection
) -> tuple[list[tuple[str, Reader]], float]:
    """The readers, and the span at which their type rolls over."""

    def resolve(name: str) -> str:
        """A relative name may lie in any one namespace."""
        exact = [topic for topic in bag.types if topic.lstrip("/") == name.lstrip("/")]
        found = exact or [topic for topic in bag.types if topic.endswith(f"/{name}")]
        if len(found) != 1:
            problem = "several topics" if found else "no topic"
            raise DiffOdomError(
                f"left_encoder or right_encoder is on '{name}', but the bag has {problem} of that "
                f"name."
            )
        return found[0]

    try:
        if not (topics := sides_by_topic(settings, resolve)):
            topic = choose(bag, ["JointState"], selection.topic, "--topic")
            return [(topic, lambda message, arrival: [joint_reading(message, arrival)])], 0.0
    except DiffOdomError as error:
        if "choose with" in str(error):
            raise
        raise DiffOdomError(
            f"{str(error).rstrip('.')}. {suggestions(bag.types, bag.describe)}"
        ) from None

    def reader(encoder: EncoderTopic) -> Reader:
        return lambda message, arrival: [encoder.reading(message, stamp_of(message), arrival)]

    encoders = {
        t: EncoderTopic(settings, sides, bag.types[t], bag.describe) for t, sides in topics.items()
    }
    return [(t, reader(e)) for t, e in encoders.items()], min(e.span for e in encoders.values())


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
    if not (selection.reference or selection.imu_as_reference):
        return []
    kinds = [*references.KINDS, "Imu"] if selection.imu_as_reference else references.KINDS
    topic = choose(bag, kinds, selection.reference or "", "--reference")
    return (
        _imu_readers(bag, topic) if bag.types[topic].endswith("/Imu") else [(topic, reader.topic)]
    )


def _of_kinds(bag: Bag, kinds: Sequence[str]) -> list[str]:
    return sorted(topic for topic, kind in bag.types.items() if kind.rpartition("/")[2] in kinds)


def choose(bag: Bag, kinds: Sequence[str], asked: str | None, flag: str) -> str:
    matches = candidates = _of_kinds(bag, kinds)
    if asked is not None:
        matches = [topic for topic in candidates if topic.lstrip("/") == asked.lstrip("/")]
    if len(matches) == 1:
        return matches[0]
    wanted = " or ".join(kinds)
    if not candidates:
        raise DiffOdomError(f"the bag has no {wanted} topic, only: {', '.join(sorted(bag.types))}")
    problem = f"the bag has no {wanted} topic '{asked}'; " if asked else ""
    raise DiffOdomError(f"{problem}choose with {flag} among {', '.join(candidates)}")
