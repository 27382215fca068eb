"""Which track to believe. What is made from the same wheels is one witness."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from diff_odom.tools.check.report import Basis, Report
from diff_odom.tools.check.sentences import Kind
from diff_odom.tools.observation.comparison import GOOD, Gain, agreement, compare
from diff_odom.tools.observation.tracks import Source, Track

SENSORS = (Source.LIDAR, Source.GYRO)  # they see the robot's own motion
SENSORS_AGREE = 1.08  # the factor within which two of them do
SKID = (0.75, 2.5)  # the effective separation over the built one


def of(tracks: Sequence[Track], *sources: Source) -> list[Track]:
    """In the order of the sources."""
    return [track for source in sources for track in tracks if track.source is source]


def named(track: Track) -> str:
    is_plain = track.source in (Source.WHEELS, Source.COMMANDS)
    return track.source.value if is_plain else f"{track.source.value} on {track.topic}"


def may_be_skid(gain: Gain | None) -> bool:
    """Of turns that go by a separation, against a sensor's."""
    return bool(gain and gain.follows and SKID[0] < gain.value < SKID[1])


def confirmed_sensor(tracks: Sequence[Track]) -> Track | None:
    """A gyro that the lidar bears out."""
    for lidar in of(tracks, Source.LIDAR):
        for gyro in of(tracks, Source.GYRO):
            if (gain := compare(gyro, lidar).turn_gain) and gain.is_within(SENSORS_AGREE):
                return gyro
    return None


def turn_witness(wheels: Track | None, tracks: Sequence[Track]) -> Track | None:
    """A sensor that another bears out; or else the one nearest to what was to be expected."""
    if sensor := confirmed_sensor(tracks):
        return sensor
    others = [
        each for each in of(tracks, Source.COMMANDS, Source.ODOMETRY) if each.turn is not None
    ]
    misses = {}
    for sensor in of(tracks, *SENSORS):
        gains = [compare(each, sensor).turn_gain for each in others]
        fitting = [gain for gain in gains if gain and may_be_skid(gain)]
        by_wheels = compare(wheels, sensor).turn_gain if wheels else None
        if by_wheels and by_wheels.follows and (not others or may_be_skid(by_wheels)):
            fitting = [by_wheels]
        if fitting:
            misses[sensor] = min(abs(math.log(gain.value)) for gain in fitting)
    return min(misses, key=misses.__getitem__, default=None)


def best_commands(tracks: Sequence[Track], moved: Track) -> Track | None:
    """Of several topics, one may be of another use; and a base may keep a command or drop it."""

    def fit(commands: Track) -> float:
        pairs = zip((commands.forward, commands.turn), (moved.forward, moved.turn))
        return sum(abs(agreement(a, b)) for a, b in pairs if a is not None and b is not None)

    return max(
        (each for each in of(tracks, Source.COMMANDS) if each.motions), key=fit, default=None
    )


def with_true_commands(tracks: list[Track], report: Report) -> list[Track]:
    """The commands as the motors carry them out, if the sensors show those to be miswired."""
    confirmed = confirmed_sensor(tracks)
    sensors = [each for each in of(tracks, *SENSORS) if each.turn is not None]
    sensor, commands = confirmed or next(iter(sensors), None), of(tracks, Source.COMMANDS)
    if not (sensor and commands) or sensor.turn is None:
        return tracks
    by_turns = [agreement(e.turn, sensor.turn) for e in commands if e.turn is not None] or [0.0]
    by_forward = [agreement(e.forward, sensor.turn) for e in commands if e.forward is not None]
    with_forward = max(by_forward, key=abs, default=0.0)
    arm = report.settings().separation / 2
    if confirmed and max(by_turns, key=abs) < -GOOD:
        witness = "the lidar and the gyro"
        report.add(Basis.FAULT, Kind.CROSSED_MOTORS, commands[0].topic, witness=witness)
        mixing = np.diag([1.0, -1.0])
    elif abs(with_forward) > 0.8 > GOOD > max(map(abs, by_turns)):
        side = "left" if with_forward > 0 else "right"
        mend = {f"invert_{side}_motor": not report[f"invert_{side}_motor"]}
        kind, witness = Kind.REVERSED_MOTOR, named(sensor)
        report.add(Basis.FAULT, kind, commands[0].topic, mend, witness=witness, side=side)
        mixing = math.copysign(1.0, with_forward) * np.array([[0.0, 1 / arm], [arm, 0.0]])
    else:
        return tracks
    return [
        dataclasses.replace(each, steps=each.steps @ mixing) if each in commands else each
        for each in tracks
    ]
