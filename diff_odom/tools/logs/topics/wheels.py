"""Which topics hold the wheel data, and how their messages become readings."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

from diff_odom.core.encoders.fields import encoder_fields, suggestions
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.messages.readings import joint_reading, stamp_of
from diff_odom.messages.wheel_topics import (
    WheelTopic,
    sides_by_topic,
    wheel_topic,
)
from diff_odom.tools.logs.events import Event, Selection
from diff_odom.tools.logs.topics.source import Topics, called, choose, listed, of_kinds

Reader = Callable[[Any, int], Iterable[Event | None]]  # takes a message and its arrival


def as_recorded(source: Topics, settings: OdometrySettings, namespace: str) -> OdometrySettings:
    """The joint_states that we publish stand in for counts that were not recorded."""
    if not (settings.publish_joint_states and of_kinds(source, ["JointState"])):
        return settings
    inputs = [field.topic for field in encoder_fields(settings)] or [settings.odom_input]
    if settings.reads_joint_states or all(called(source.types, t, namespace) for t in inputs):
        return settings
    return dataclasses.replace(
        settings,
        left_encoder="",
        right_encoder="",
        odom_input="",
        ticks_per_revolution=0.0,
        ticks_per_meter=0.0,
        encoder_wrap=0.0,
        position_feedback=True,
        encoder_increments=False,
        single_channel_encoders=False,
        invert_left_encoder=False,
        invert_right_encoder=False,
    )


def wheel_readers(
    source: Topics, settings: OdometrySettings, selection: Selection
) -> tuple[list[tuple[str, Reader]], float]:
    """Each with its topic; and the span at which their type rolls over."""
    if settings.reads_joint_states:
        topic = _joint_topic(source, selection)
        return [(topic, lambda message, arrival: [joint_reading(message, arrival)])], 0.0

    def resolve(name: str) -> str:
        found = called(source.types, name, selection.namespace)
        if len(found) == 1:
            return found[0]
        parameter = "odom_input" if settings.odom_input else "left_encoder or right_encoder"
        problem = "several topics" if found else "no topic"
        raise _with_suggestions(
            source, f"{parameter} is on '{name}', but the bag has {problem} of that name"
        )

    def reader(wheels: WheelTopic) -> Reader:
        return lambda message, arrival: [wheels.reading(message, stamp_of(message), arrival)]

    readers, spans = [], []
    for topic, sides in sides_by_topic(settings, resolve).items():
        wheels = wheel_topic(settings, sides, source.types[topic], source.describe)
        readers.append((topic, reader(wheels)))
        spans.append(wheels.span)
    return readers, min(spans)


def _joint_topic(source: Topics, selection: Selection) -> str:
    topics = of_kinds(source, ["JointState"])
    if not topics:
        raise _with_suggestions(source, f"the bag has no JointState topic, only: {listed(source)}")
    usual = f"{selection.namespace}/joint_states"
    asked = selection.topic or (usual if usual in topics else None)
    return choose(source, ["JointState"], asked, selection.namespace, "--topic")


def _with_suggestions(source: Topics, problem: str) -> DiffOdomError:
    return DiffOdomError(f"{problem}. {suggestions(source.types, source.describe)}".strip())


def a_joint_moves(source: Topics, namespace: str) -> bool:
    """A base that has only odometry often runs a joint_state_publisher, which sends zeros."""
    topics = [t for t in of_kinds(source, ["JointState"]) if t.startswith(f"{namespace}/")]
    first: dict[tuple[str, ...], bytes] = {}
    for topic, _, message in source.messages(topics):
        numbers = message.position.tobytes() + message.velocity.tobytes()  # so NaN equals NaN
        if first.setdefault((topic, *message.name), numbers) != numbers:
            return True
    return False
