"""The lidar as a track, from its scans alone."""

from typing import NamedTuple

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.core.model.frames import Transform
from diff_odom.core.model.pose import Pose
from diff_odom.tools.calibration.icp import Cloud, best_match
from diff_odom.tools.observation.observation import Observation
from diff_odom.tools.observation.timeline import Timeline
from diff_odom.tools.observation.tracks import Source, Track

_TURN_GUESSES = (0.0, 0.25, -0.25)  # rad beside the turn of the step before
_KEY_STEP = 0.15  # m or rad for which one scan is the reference; short steps match too short
_MIN_STEPS = 10


class Lidar(NamedTuple):
    track: Track
    frame: str
    by_tf: Transform | None  # in the base frame
    place: Pose  # there, as its motion shows it. Of y it shows nothing, and the yaw only up to pi

    def reversed(self) -> "Lidar":
        """As if it faced the other way."""
        x, _, yaw = self.place
        return self._replace(track=self.track.scaled(-1, 1), place=Pose(-x, 0.0, yaw + np.pi))


def lidar_of(observation: Observation, timeline: Timeline, base_frame: str) -> Lidar | None:
    """None if there is none, or it sees too few walls."""
    if not observation.scans:
        return None
    topic = min(observation.scans, key=len)
    series, scans = observation.scans[topic]
    times = timeline.times(series.columns()[1])
    by_tf = observation.static.lookup(base_frame, scans[0].frame)
    mounting = by_tf or Transform()
    chords, turns = _steps([Cloud(each.points()) for each in scans[: len(times)]])
    if np.isfinite(turns).sum() < _MIN_STEPS:
        return None
    if not mounting.is_upright:
        chords, turns = chords.conj(), -turns
    place = _place(chords, turns, mounting.planar().yaw)
    steps = np.column_stack([(chords * np.exp(1j * place.yaw)).real, turns])
    rate, clock = observation.rate(topic), timeline.clock(series)
    track = Track(Source.LIDAR, topic, timeline, times, steps, rate, clock)
    return Lidar(track, scans[0].frame, by_tf, place)


def _steps(clouds: list[Cloud]) -> tuple[Array, Array]:
    """Up to each scan: the chord as x + iy, and the turn. NaN for what the walls do not show."""
    chords, turns = [0j], [0.0]
    key, pose, step = clouds[0], Pose(), Pose()
    for cloud in clouds[1:]:
        guesses = (pose.then(step._replace(yaw=step.yaw + each)) for each in _TURN_GUESSES)
        found = best_match(key, cloud, guesses)
        step = pose.inverse().then(found.pose) if found else Pose()
        chord = complex(step.x, step.y) * np.exp(-0.5j * step.yaw)
        chords.append(chord if found and found.is_sure else complex(np.nan, np.nan))
        turns.append(step.yaw if found else np.nan)
        pose = found.pose if found else Pose()
        if not (found and found.is_sure) or max(map(abs, pose)) > _KEY_STEP:
            key, pose = cloud, Pose()
    return np.array(chords), np.array(turns)


def _place(chords: Array, turns: Array, said_yaw: float) -> Pose:
    """A turn swings the lidar about the axle. What is left of its motion lies along the robot."""
    chords, turns = (each[np.isfinite(chords)] for each in (chords, turns))
    swing = (turns @ chords) / (turns @ turns + 1e-9)
    axis = -np.angle(np.sum((chords - swing * turns) ** 2)) / 2
    yaw = said_yaw + (axis - said_yaw + np.pi / 2) % np.pi - np.pi / 2
    return Pose(float((swing * np.exp(1j * yaw)).imag), 0.0, float(yaw))
