"""ROS 2 and ROS 1 bags, read with rosbags."""

import functools
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from diff_odom.core.calibration.comparison import Reference
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.logs.events import Event, Progress, Selection
from diff_odom.readings import imu_reading, joint_reading, link_of, planar_pose, stamp_of

_POSES = ("Odometry", "PoseStamped", "PoseWithCovarianceStamped")


def read_bag(
    path: Path,
    settings: OdometrySettings,
    selection: Selection,
    problems: Problems,
    progress: Progress,
) -> Iterator[Event]:
    with _damage_explained(), ExitStack() as stack:
        readers = [stack.enter_context(reader) for reader in _readers(path)]
        connections = [connection for reader in readers for connection in reader.connections]
        types = {c.topic: c.msgtype.rpartition("/")[2] for c in connections}
        topics = _choose_topics(types, settings, selection, problems)
        total, done = sum(c.msgcount for c in connections if c.topic in topics), 0
        deserialize = _deserializer(ros1=path.suffix == ".bag" and path.is_file())
        for reader in readers:
            wanted = [c for c in reader.connections if c.topic in topics]
            for connection, arrival, data in reader.messages(wanted) if wanted else ():
                done += 1
                if not done % 1024:
                    progress(done / max(total, done))
                try:
                    message = deserialize(data, connection.msgtype)
                except Exception:
                    problems.drop("unreadable", f"A message on {connection.topic} is corrupt.")
                    continue
                if types[connection.topic] == "TFMessage":
                    yield from filter(None, map(link_of, message.transforms))
                elif event := _event(message, types[connection.topic], arrival, settings, problems):
                    yield event


@contextmanager
def _damage_explained() -> Iterator[None]:
    """A damaged file raises errors of every kind, from rosbags, SQLite and the decompressors."""
    try:
        yield
    except DiffOdomError:
        raise
    except Exception as error:
        raise DiffOdomError(
            f"the bag is damaged or cut off ({str(error).rstrip('.') or type(error).__name__}); "
            "`mcap recover`, `ros2 bag reindex` or `rosbag reindex` may mend it"
        ) from None


def _readers(path: Path) -> list[Any]:
    if path.is_file():
        if not path.stat().st_size:
            raise DiffOdomError("the file is empty")
        return [(rosbag1 if path.suffix == ".bag" else rosbag2).Reader(path)]
    if (path / "metadata.yaml").exists():
        return [rosbag2.Reader(path)]
    files = [*path.glob("*.mcap"), *path.glob("*.db3")]
    if not files:
        raise DiffOdomError("the folder is no bag: it has no metadata.yaml, .mcap or .db3 file")
    files.sort(key=lambda file: [int(digits) for digits in re.findall(r"\d+", file.stem)])
    return [rosbag2.Reader(file) for file in files]


@functools.cache
def _deserializer(ros1: bool) -> Any:
    """The standard types only, so that a bag's other types cannot get in the way."""
    if ros1:
        return get_typestore(Stores.ROS1_NOETIC).deserialize_ros1
    return get_typestore(Stores.ROS2_HUMBLE).deserialize_cdr


def _choose_topics(
    types: dict[str, str], settings: OdometrySettings, selection: Selection, problems: Problems
) -> set[str]:
    topics = {_choose(types, ["JointState"], selection.topic, "--topic")}
    if selection.reference:
        allowed = [*_POSES, "Imu"] if selection.imu_as_reference else _POSES
        topics.add(_choose(types, allowed, selection.reference, "--reference"))
    if settings.heading_source != "wheels":
        if "Imu" in types.values() or selection.imu_topic:
            topics.add(_choose(types, ["Imu"], selection.imu_topic, "--imu-topic"))
            topics |= {t for t in types if t.endswith("tf_static") and types[t] == "TFMessage"}
        else:
            problems.report(
                "no_imu",
                f"heading_source is {settings.heading_source}, but the bag has no Imu topic, so "
                "the heading comes from the wheels.",
            )
    elif selection.imu_as_reference and not selection.reference:
        _choose(types, [*_POSES, "Imu"], "", "--reference")
    return topics


def _choose(types: dict[str, str], allowed: Sequence[str], asked: str | None, flag: str) -> str:
    candidates = sorted(topic for topic, kind in types.items() if kind in allowed)
    if asked is not None:
        matches = [topic for topic in candidates if topic.lstrip("/") == asked.lstrip("/")]
    else:
        matches = candidates
    if len(matches) == 1:
        return matches[0]
    kinds = " or ".join(allowed)
    if not candidates:
        raise DiffOdomError(f"the bag has no {kinds} topic, only: {', '.join(sorted(types))}")
    problem = f"the bag has no {kinds} topic '{asked}'; " if asked else ""
    raise DiffOdomError(f"{problem}choose with {flag} among {', '.join(candidates)}")


def _event(
    message: Any, kind: str, arrival: int, settings: OdometrySettings, problems: Problems
) -> Event | None:
    if kind == "JointState":
        return joint_reading(message, arrival)
    if kind == "Imu":
        return imu_reading(message, arrival)
    planar = planar_pose(getattr(message.pose, "pose", message.pose))
    if not all(abs(value) < 1e12 for value in planar):
        problems.drop("bad_reference", "A reference pose is not finite, or has no orientation.")
        return None
    stamp = stamp_of(message) if settings.stamp_source == "header" else 0
    return Reference(stamp or arrival, planar)
