"""The stack, from what was published and from the live graph if there is one."""

from contextlib import suppress

import numpy as np

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import wrap_angles
from diff_odom.messages.stack import NO_GRAPH, Graph, Motion, Stack
from diff_odom.messages.wheel_topics import by_rawness
from diff_odom.tools.observation.observation import Observation, Series
from diff_odom.tools.observation.urdf import Description

_OURS = 0.7  # the share of a transform's poses that our odometry has, if it is ours
_LEAP = 0.01  # m or rad, beyond what
_TOP_SPEED = 3.0  # m/s or rad/s make between two messages
_MIN_LEAPS = 6  # to and fro, that no reset or correction explains


def stack_of(
    observation: Observation, graph: Graph = NO_GRAPH, description: Description | None = None
) -> Stack:
    """`description` is in place of the published one."""
    if not description and observation.description:
        with suppress(DiffOdomError):
            description = Description(observation.description)
    odometries = _odometries(observation)
    transforms = [
        _transform(frames, series, odometries)
        for frames, series in list(observation.transforms.items())
    ]
    first_parents: dict[str, str] = {}
    links = [*observation.static_links, *observation.transforms]
    return Stack(
        observation.namespace,
        graph,
        tuple(odometries),
        tuple(transforms),
        observation.static,
        second_parents=tuple(
            (child, parent)
            for parent, child in links
            if first_parents.setdefault(child, parent) != parent
        ),
        described_root=(description.root if description else "") or "",
        tf_topic=observation.tf_topic,
    )


def _odometries(observation: Observation) -> dict[Motion, Series]:
    found = {}
    for is_ours, topics in ((False, observation.odometries), (True, observation.own_odometries)):
        for topic, series in list(topics.items()):
            if frames := observation.frames.get(topic):  # a twist has none
                found[Motion(*frames, topic, is_ours, _leaps_to_and_fro(series))] = series
    return found


def _transform(frames: tuple[str, str], series: Series, odometries: dict[Motion, Series]) -> Motion:
    """It comes from the node whose odometry has its poses. Of equals, a filter has it."""
    is_doubled, poses = _leaps_to_and_fro(series), _stamped_poses(series)
    shares = {
        odometry: len(poses & _stamped_poses(its_series)) / len(poses)
        for odometry, its_series in odometries.items()
        if odometry[:2] == frames
    }
    for odometry, share in shares.items():
        if odometry.is_ours and share > _OURS and not is_doubled:
            return odometry
    theirs = [each for each in shares if not each.is_ours]
    raw = by_rawness(each.topic for each in theirs)[:1]
    source = max(theirs, key=lambda each: (shares[each], each.topic not in raw), default=None)
    return Motion(*frames, source.topic if source else "", False, is_doubled)


def _stamped_poses(series: Series) -> set[tuple[float, ...]]:
    stamps, _, rows = series.columns()
    return set(zip(stamps.tolist(), *rows[:, :2].round(6).T.tolist()))


def _leaps_to_and_fro(series: Series) -> bool:
    """As the poses of two publishers do."""
    _, arrivals, rows = series.columns()
    steps = np.nan_to_num(np.diff(rows[:, :3], axis=0))
    steps[:, 2] = wrap_angles(steps[:, 2])
    seconds = np.minimum(np.diff(arrivals) / 1e9, np.median(np.diff(arrivals, prepend=0)) / 1e9)
    sizes = np.linalg.norm(steps, axis=1)
    leaps = steps[sizes > _LEAP + _TOP_SPEED * seconds]
    lengths = np.linalg.norm(leaps, axis=1)
    undone = np.linalg.norm(leaps[1:] + leaps[:-1], axis=1) < lengths[1:] / 2
    return int(undone.sum()) >= _MIN_LEAPS
