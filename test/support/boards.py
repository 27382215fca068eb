"""Healthy motor boards that are slow, coarse or badly clocked. Radius 0.05 m, separation 0.3 m."""

import math
from dataclasses import dataclass

from support.odometry import Odometer

SMALL = {"wheel_radius": 0.05, "wheel_separation": 0.3}


def legs(*moves, separation=0.3):
    """The wheels' travel (m) as a function of time, for moves of (s, m/s, rad/s)."""

    def travel(t):
        forward = turn = 0.0
        for seconds, linear, angular in moves:
            part = min(max(t, 0.0), seconds)
            forward, turn, t = forward + linear * part, turn + angular * part, t - seconds
        return forward - turn * separation / 2, forward + turn * separation / 2

    return travel


THE_L = [(2, 0, 0), (8, 0.25, 0), (math.pi, 0, 0.5), (4, 0.25, 0), (3, 0, 0)]


@dataclass
class Board:
    rate: float = 100  # Hz of the messages
    refresh: float = 0  # Hz of the counters; 0: they are read for each message
    stagger: float = 0  # of a refresh period, by which the right counter follows the left
    ticks: int = 0  # for each turn; sent as radians unless `raw`
    raw: bool = False
    phase: tuple = (0.0, 0.0)  # of a tick
    clock: float = 0  # Hz at which the stamps step
    burst: float = 0  # s between deliveries of messages without stamps

    def samples(self, travel, seconds):
        """t, stamp, arrival and positions."""
        for index in range(round(seconds * self.rate) + 1):
            t = index / self.rate
            stamp = arrival = 100 + t
            if self.clock:
                stamp = 100 + math.floor(t * self.clock + 1e-9) / self.clock
            if self.burst:
                waited = (math.floor(t / self.burst + 1e-9) + 1) * self.burst - t
                stamp, arrival = 0, arrival + waited * 0.99
            yield t, stamp, arrival, [self._position(travel, t, side) for side in (0, 1)]

    def drive(self, travel, seconds, **values):
        """The odometer, and the time of each of its outputs."""
        ticks = {"ticks_per_revolution": self.ticks} if self.raw else {}
        odometer, times = Odometer(**{**SMALL, **ticks, **values}), []
        for t, stamp, arrival, positions in self.samples(travel, seconds):
            odometer.send(stamp, positions, arrival=arrival)
            times += [t] * (len(odometer.outputs) - len(times))
        return odometer, times

    def _position(self, travel, t, side):
        if self.refresh:
            shift = self.stagger * side
            t = (math.floor(t * self.refresh - shift + 1e-9) + shift) / self.refresh
        angle = travel(t)[side] / SMALL["wheel_radius"]
        if not self.ticks:
            return angle
        count = math.floor(angle / math.tau * self.ticks + self.phase[side])
        return float(count) if self.raw else count * math.tau / self.ticks
