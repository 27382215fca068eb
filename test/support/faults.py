"""Simulated drives, spoilt at random by what goes wrong in the field."""

import itertools
import math
import random
from dataclasses import dataclass, replace

from support.odometry import Odometer

RADIUS = 0.1
SAMPLES = 120


@dataclass(frozen=True)
class Message:
    stamp: float
    arrival: float
    values: tuple[float, ...]
    index: int | None  # in the clean drive; None if a stray publisher sent it
    restarts: int = 0  # of the board so far
    sound: bool = True


class Drive:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.period = 1 / self.random.choice([1, 5, 10, 20, 50, 200, 1000])
        self.faults = []
        self.clean = list(self._drive())
        self.messages = list(self.clean)

    def spoil(self, kinds, count):
        """From the end backward, so that a fault may run into the next."""
        for at in sorted(self.random.sample(range(4, SAMPLES - 30), count), reverse=True):
            fault = self.random.choice(kinds)
            self.faults.append((fault.__name__, at))
            fault(self, min(at, len(self.messages) - 20))
        return self

    @property
    def hidden(self):
        """Both wheels' travel (m) between the confirmed samples on either side of a restart.

        A sample is confirmed in a run of four with the same clock and counters.
        """
        sound = [message for message in self.messages if message.sound]
        sound = [
            message
            for run in zip(sound, sound[1:], sound[2:], sound[3:])
            if len({(round(m.stamp - m.arrival, -1), m.restarts) for m in run}) == 1
            for message in run
        ]
        return RADIUS * sum(
            abs(b - a)
            for before, after in itertools.pairwise(sound)
            if before.restarts != after.restarts
            for p, q in itertools.pairwise(self.clean[before.index : after.index + 1])
            for a, b in zip(p.values, q.values)
        )

    @property
    def unwatched(self):
        """Both wheels' travel (m) around the faults, where the path may have been cut short."""
        near = {index for _, at in self.faults for index in range(at - 1, at + 12)}
        return RADIUS * sum(
            math.dist(self.clean[index].values, self.clean[index + 1].values) for index in near
        )

    def wheels(self):
        return self.random.choice([(0,), (1,), (0, 1)])

    def _drive(self):
        pick = self.random
        angles = [pick.choice([-1, 1]) * pick.uniform(3e3, 3e4) for _ in range(2)]
        speeds = None
        for index in range(SAMPLES):
            if index % 30 == 0:
                targets = [pick.uniform(-3, 10) * (pick.random() < 0.9) for _ in range(2)]
                targets = targets if pick.random() < 0.8 else [0, 0]
            most = min(2 / RADIUS * self.period, 1.0)
            speeds = [s + max(-most, min(t - s, most)) for s, t in zip(speeds or targets, targets)]
            angles = [angle + speed * self.period for angle, speed in zip(angles, speeds)]
            time = 1000 + (index + pick.uniform(-0.05, 0.05)) * self.period
            yield Message(time, time + 0.002, tuple(angles), index)


def run(messages):
    odometer = Odometer()
    for message in messages:
        odometer.send(message.stamp, list(message.values), arrival=message.arrival)
    return odometer


def corrupt(drive, at):
    bad, wheels = drive.random.choice([math.nan, math.inf, 1e6, -(2.0**31)]), drive.wheels()
    values = tuple(bad if i in wheels else v for i, v in enumerate(drive.messages[at].values))
    drive.messages[at] = replace(drive.messages[at], values=values, sound=False)


def drop(drive, at):
    del drive.messages[at : at + drive.random.choice([1, 2, 8])]


def late(drive, at):
    first, second = drive.messages[at : at + 2]
    overtaken = replace(first, arrival=second.arrival + 1e-4, sound=False)
    drive.messages[at : at + 2] = second, overtaken


def duplicate(drive, at):
    drive.messages.insert(at, drive.messages[at])


def repeated_stamp(drive, at):
    drive.messages[at] = replace(drive.messages[at], stamp=drive.messages[at - 1].stamp)


def wild_stamp(drive, at):
    stamp = drive.random.choice([0, 3.0, 2e9])
    drive.messages[at] = replace(drive.messages[at], stamp=stamp, sound=False)


def clock_step(drive, at):
    step = drive.random.choice([-100, 1e5])
    drive.messages[at:] = [
        replace(m, stamp=m.stamp + step) if 500 < m.stamp < 1e9 else m for m in drive.messages[at:]
    ]


def restart(drive, at):
    """The counters start again from zero, perhaps after a silence. Once in a drive."""
    if drive.messages[-1].restarts:
        return
    del drive.messages[at : at + drive.random.choice([0, 0, 8])]
    wheels = drive.wheels()
    first = drive.clean[min(m.index for m in drive.messages[at:] if m.index is not None)]
    zero = [value if i in wheels else 0.0 for i, value in enumerate(first.values)]
    drive.messages[at:] = [
        m
        if m.index is None
        else replace(m, values=tuple(v - z for v, z in zip(m.values, zero)), restarts=1)
        for m in drive.messages[at:]
    ]


def stray_zeros(drive, at):
    every, end = drive.random.choice([1, 3]), at + drive.random.randint(1, 15)
    for index in reversed(range(at, end, every)):
        time = drive.messages[index].arrival + drive.period / 2
        stray = Message(time, time + 0.002, (0.0, 0.0), None, sound=False)
        drive.messages.insert(index + 1, stray)
