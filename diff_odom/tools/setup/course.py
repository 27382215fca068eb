"""The legs that show the wheels, and those that calibrate them against a sensor."""

import math
from typing import NamedTuple

from diff_odom.core.settings.parameters import WheelSpeedSettings
from diff_odom.tools.setup.motors import require_scale
from diff_odom.tools.setup.pilot import Leg, Pilot

STRAIGHT = 0.9  # m
_SPEED = 0.2  # m/s, also at the rim in a turn,
_MIN_TURN_RATE, _MAX_TURN_RATE = 0.7, 1.0  # rad/s; but within these
_SHARE_OF_FULL_SPEED = 0.65
_PROBE_TIME = 1.8  # s
_CURVE_TIME = 1.8  # s
_TIME_BUDGET = 88.0  # s
_THIRD = math.tau / 3
_PAUSE = 0.6  # s, about, after each leg


class Pace(NamedTuple):
    speed: float  # m/s
    turn_rate: float  # rad/s

    @classmethod
    def within(cls, settings: WheelSpeedSettings) -> "Pace":
        """The robot's own limits hold too."""
        rim = math.inf
        if settings.max_wheel_speed:
            rim = _SHARE_OF_FULL_SPEED * settings.max_wheel_speed * settings.radius()
        speed = min(_SPEED, rim, *map(settings.linear.top_speed, (1, -1)))
        arm = settings.separation / 2
        turn_rate = min(max(_SPEED / arm, _MIN_TURN_RATE), _MAX_TURN_RATE, rim / arm)
        return cls(speed, min(turn_rate, *map(settings.angular.top_speed, (1, -1))))

    def straight(self, metres: float) -> Leg:
        return Leg(self.speed, 0.0, metres / self.speed)

    def spin(self, angle: float) -> Leg:
        return Leg(0.0, math.copysign(self.turn_rate, angle), abs(angle) / self.turn_rate)


def probe(pilot: Pilot, pace: Pace) -> None:
    """A turn and a straight, so short that a robot which is far too fast does no harm."""
    for leg in (
        Leg(0.0, 0.8 * pace.turn_rate, _PROBE_TIME),
        Leg(0.75 * pace.speed, 0.0, _PROBE_TIME),
    ):
        for _ in range(3):
            mark = pilot.base.capture.mark
            seconds = pilot.follow(leg)
            moved, turned = pilot.sensors.motion_since(mark)
            was_enough = seconds > _PROBE_TIME / 2
            seen, meant = (moved, leg.linear) if leg.linear else (turned, leg.angular)
            require_scale(abs(seen or 0) / (meant * max(seconds, _PROBE_TIME / 2)))
            pilot.follow(leg.back(seconds))
            if was_enough:
                break
            pilot.follow(pace.spin(_THIRD))


def course(pace: Pace, separation: float, spent: float) -> list[Leg]:
    """Straights in three directions, curves to both sides, and more than a turn each way.

    All but the turns on the spot are also driven back, so the robot stays near its start. The
    last straight is left out if the s `spent` so far leave no time for it.
    """
    straight = pace.straight(STRAIGHT)
    curve_speed = 0.75 * pace.speed
    curve_rate = min(pace.turn_rate / 2, curve_speed / separation / 1.5)
    legs = [
        straight,
        pace.spin(math.tau + _THIRD),
        straight,
        Leg(curve_speed, curve_rate, _CURVE_TIME),
        pace.spin(-math.tau - 2 * _THIRD),
        Leg(curve_speed, -curve_rate, _CURVE_TIME),
        straight,
    ]
    return legs if spent + duration(legs) < _TIME_BUDGET else legs[:-1]


def duration(legs: list[Leg]) -> float:
    return sum((leg.seconds + _PAUSE) * (2 if leg.linear else 1) for leg in legs)


def drive(pilot: Pilot, legs: list[Leg]) -> None:
    for leg in legs:
        if leg.linear:
            pilot.out_and_back(leg)
        else:
            pilot.follow(leg)
