"""Simulated drives, spoilt at random by what goes wrong in the field."""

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
    values: tuple[float, float]
    truth: tuple[float, float] | None  # rad rolled so far; None from a stray publisher


class Drive:
    """`hidden` is the travel (m, of both wheels) that the faults took out of the record."""

    def __init__(self, seed):
        self.random = pick = random.Random(seed)
        self.period = 1 / pick.choice([1, 5, 10, 20, 50, 200, 1000])
        self.faults, self.hidden = [], 0.0
        # Far enough from zero that no wheel could get there between two samples.
        self.origin = [pick.choice([-1, 1]) * pick.uniform(3e3, 3e4) for _ in range(2)]
        self.clean = self._drive()
        self.messages = list(self.clean)

    def spoil(self, kinds, count):
        for at in sorted(self.random.sample(range(3, SAMPLES - 20), count), reverse=True):
            fault = self.random.choice(kinds)
            self.faults.append((fault.__name__, at))
            fault(self, at)
        return self

    def _drive(self):
        pick, angles, speeds, targets, messages = self.random, [0.0, 0.0], [0.0, 0.0], [0, 0], []
        for index in range(SAMPLES):
            if index % 30 == 0:
                targets = [pick.uniform(-3, 10) * (pick.random() < 0.9) for _ in range(2)]
                targets = targets if pick.random() < 0.8 else [0, 0]
                speeds = speeds if index else list(targets)
            most = min(2 / RADIUS * self.period, 1.0)
            speeds = [s + max(-most, min(t - s, most)) for s, t in zip(speeds, targets)]
            angles = [angle + speed * self.period for angle, speed in zip(angles, speeds)]
            time = 1000 + (index + pick.uniform(-0.05, 0.05)) * self.period
            values = tuple(a + b for a, b in zip(self.origin, angles))
            messages.append(Message(time, time + 0.002, values, tuple(angles)))
        return messages

    def wheels(self):
        return self.random.choice([(0,), (1,), (0, 1)])

    def hide(self, first, last):
        pairs = zip(self.clean[first:last], self.clean[first + 1 : last + 1])
        self.hidden += RADIUS * sum(abs(b - a) for p, q in pairs for a, b in zip(p.truth, q.truth))


def run(messages, **values):
    odometer = Odometer(**values)
    for message in messages:
        odometer.send(message.stamp, list(message.values), arrival=message.arrival)
    return odometer


def _changed(message, wheels, change):
    values = tuple(change(i, v) if i in wheels else v for i, v in enumerate(message.values))
    return replace(message, values=values)


def corrupt(drive, at):
    value = drive.random.choice([math.nan, math.inf, 1e6, -2.0**31, 0.0])
    if value == 0 and any(name == "restart" for name, _ in drive.faults):
        value = 1e7
    drive.messages[at] = _changed(drive.messages[at], drive.wheels(), lambda *_: value)


def drop(drive, at):
    del drive.messages[at : at + drive.random.choice([1, 2, 8])]


def late(drive, at):
    first, second = drive.messages[at : at + 2]
    drive.messages[at : at + 2] = second, replace(first, arrival=second.arrival + 1e-4)


def duplicate(drive, at):
    drive.messages.insert(at, drive.messages[at])


def repeated_stamp(drive, at):
    drive.messages[at] = replace(drive.messages[at], stamp=drive.messages[at - 1].stamp)


def wild_stamp(drive, at):
    drive.messages[at] = replace(drive.messages[at], stamp=drive.random.choice([0, 3.0, 2e9]))


def clock_step(drive, at):
    step = drive.random.choice([-100, 1e5])
    drive.messages[at:] = [replace(m, stamp=m.stamp + step) for m in drive.messages[at:]]


def restart(drive, at):
    """The counters start again from zero, perhaps after a silence."""
    silent, wheels = drive.random.choice([0, 0, 8]), drive.wheels()
    del drive.messages[at : at + silent]
    first = next((m for m in drive.messages[at:] if m.truth), drive.clean[-1])
    zero = [origin + rolled for origin, rolled in zip(drive.origin, first.truth)]
    drive.messages[at:] = [
        _changed(m, wheels, lambda i, v: v - zero[i]) if m.truth else m for m in drive.messages[at:]
    ]
    drive.hide(at - 1, at + silent)


def stray_zeros(drive, at):
    every, end = drive.random.choice([1, 3]), at + drive.random.randint(1, 15)
    for index in reversed(range(at, min(end, len(drive.messages) - 5), every)):
        time = drive.messages[index].arrival + drive.period / 2
        drive.messages.insert(index + 1, Message(time, time + 0.002, (0.0, 0.0), None))
