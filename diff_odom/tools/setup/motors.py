"""From a leg's speeds to what a base or a board is sent.

An effort is a share of the most that a board's motor may get. No length goes into one: it starts
where the motor does, and from there only the counts change it, slowly.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from diff_odom.core.command.motors import Motors
from diff_odom.core.model.arrays import Array
from diff_odom.core.settings.parameters import WheelSpeedSettings
from diff_odom.tools.setup.interfaces import Output

MAX_EFFORT = 0.8
_FULL_SPEED = 30.0  # rad/s at an effort of 1, for a board that takes speeds
_DEAD_BAND = 0.75  # of the effort that starts a motor; with less, it stands for sure
_SPEED_GAIN = 0.45  # 1/s; so low that a link of half a second does not make it swing
_BALANCE_GAIN = 0.8  # of its effort that a wheel loses for each s by which it leads,
_BALANCE_INTEGRAL_GAIN = 0.3  # and for each s of that
_PUSH = 0.03  # effort a second, for a wheel that has not started
_KICK_TIME, _KICK_INTERVAL = 0.1, 1.0  # s of the starting effort, for a wheel that stands
_SETTLING_TIME = 0.8  # s in which a late link and a slow motor have answered
_START_WEIGHT = 0.005  # s of steady driving that tell as much as the effort at which motors start


class Aim(NamedTuple):
    """What a leg asks for."""

    twist: Output  # m/s and rad/s
    rates: Array  # counts a second, of the left and the right wheel
    share_of_pace: float

    @property
    def on_the_spot(self) -> bool:
        return bool(self.rates[0] * self.rates[1] < 0)


class TwistMotors:
    """A base. One that moves faster than it is told is told less."""

    stop: Output = (0.0, 0.0)

    def __init__(self) -> None:
        self.too_fast = (1.0, 1.0)  # the factors, in driving and in turning
        self._twist = self.stop

    def begin(self, aim: Aim) -> None:
        self._twist = aim.twist[0] / self.too_fast[0], aim.twist[1] / self.too_fast[1]

    def output(self, share: float, steps: Array, seconds: float) -> Output:
        return self._twist[0] * share + 0.0, self._twist[1] * share + 0.0


@dataclass
class Run:
    """Steady driving in one leg. Of both wheels' mean, in which the scrub of a curve cancels."""

    effort: float = 0.0  # times the s for which it was held
    counts: float = 0.0
    seconds: float = 0.0


@dataclass
class Motor:
    socket: int  # 0 for the first of the board's outputs
    sign: int  # of the effort that drives it forward
    start: float  # an effort at which it starts to turn
    # The effort above the dead band at the setup's pace: in driving, and on the spot.
    loads: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.loads = [self.start - self.dead_band] * 2

    @property
    def dead_band(self) -> float:
        return _DEAD_BAND * self.start


class BoardMotors:
    def __init__(self, settings: WheelSpeedSettings) -> None:
        """The settings must invert no motor."""
        self._motors = Motors(settings)
        self.stop: Output = self._motors.stop
        self.takes_duty = settings.output_unit == "duty"
        self._full = settings.max_duty
        if not self.takes_duty:
            rim = min(_FULL_SPEED, settings.max_wheel_speed or math.inf) * settings.radius()
            self._full = rim / self._motors.unit_speed()
        self.wheels: list[Motor] = []  # the left and the right, once they have started
        self.runs: list[Run] = []
        self._paces = [0.0, 0.0]  # the counts a second that each of the loads is for
        self._leg: _Leg | None = None

    def pulse(self, first: float, second: float) -> Output:
        """For these efforts on the board's two outputs."""
        first, second = np.clip((first, second), -MAX_EFFORT, MAX_EFFORT).tolist()
        return self._motors.wired((first * self._full, second * self._full))

    def begin(self, aim: Aim) -> None:
        """Fewer counts a second, as when the robot proves narrow, lower the effort at once."""
        pace = float(np.abs(aim.rates).mean()) / aim.share_of_pace
        if pace < self._paces[aim.on_the_spot]:
            for wheel in self.wheels:
                wheel.loads[aim.on_the_spot] *= pace / self._paces[aim.on_the_spot]
        self._paces[aim.on_the_spot] = pace
        self._leg = _Leg(self.wheels, aim)
        self.runs.append(self._leg.run)

    def sort_out(self, is_swapped: bool, straight_was_a_turn: bool) -> None:
        """Once the wiring is known. The legs so far may have been other moves than were meant."""
        self.runs.clear()
        if is_swapped:
            self.wheels.reverse()
        if straight_was_a_turn:
            self._paces.reverse()
            for wheel in self.wheels:
                wheel.loads.reverse()

    def output(self, share: float, steps: Array, seconds: float) -> Output:
        """At this share of the aim. The wheels have made these `steps` in so many `seconds`."""
        assert self._leg
        efforts = [0.0, 0.0]
        for wheel, effort in zip(self.wheels, self._leg.efforts(share, steps, seconds)):
            efforts[wheel.socket] = wheel.sign * effort
        return self.pulse(*efforts)

    def duty_parameters(self, metres_per_count: float, radius: float) -> dict[str, float]:
        """min_duty and max_wheel_speed, by the legs so far."""
        lowest, gain = self._line()
        full_speed = gain * (1 - lowest) * metres_per_count / radius
        found = {"min_duty": lowest * self._full, "max_wheel_speed": full_speed}
        return {name: float(f"{value:.3g}") for name, value in found.items()}

    def _line(self) -> tuple[float, float]:
        """The effort at which the motors stand, and the counts a second for each effort above it.

        The starting effort is only a hint, as it is too high if one side has dragged the other.
        """
        start = float(np.mean([wheel.start for wheel in self.wheels]))
        runs = [run for run in self.runs if run.counts]
        seconds = np.array([run.seconds for run in runs])
        efforts = np.array([run.effort for run in runs]) / seconds
        rates = np.array([run.counts for run in runs]) / seconds
        hint = (1 + _DEAD_BAND) / 2 * start
        weights = np.sqrt([*seconds, _START_WEIGHT])
        lowest = float(np.polyfit([*rates, 0.0], [*efforts, hint], 1, w=weights)[1])
        lowest = min(max(lowest, start / 3), start, 0.95 * efforts.min())
        return lowest, float(seconds @ rates / (seconds @ (efforts - lowest)))


class _Leg:
    """Holds both wheels to the aim. Progress is in s: the counts over the rate that is asked."""

    def __init__(self, wheels: list[Motor], aim: Aim) -> None:
        self._wheels = wheels
        self._aim = aim
        self._on_the_spot = aim.on_the_spot
        self._elapsed = 0.0
        self._progress = np.zeros(2)
        self._standing = np.zeros(2)  # s since each last counted
        self._efforts = np.zeros(2)  # the last
        self.run = Run()

    def efforts(self, share: float, steps: Array, seconds: float) -> Array:
        rates = self._aim.rates
        gained = steps / rates
        self._progress += gained
        self._standing = np.where(steps != 0, 0.0, self._standing + seconds)
        self._elapsed += seconds * share
        leads = self._progress - self._progress[::-1]
        is_steady = share == 1 and self._elapsed > _SETTLING_TIME
        if is_steady and not self._on_the_spot:
            self.run.effort += self._efforts.mean() * seconds
            self.run.counts += np.abs(steps).mean()
            self.run.seconds += seconds
        for side, wheel in enumerate(self._wheels):
            if is_steady:
                self._learn(side, gained[side], leads[side], seconds)
            part = share * self._aim.share_of_pace * abs(rates[side]) / np.abs(rates).mean()
            part *= 1 - np.clip(_BALANCE_GAIN * leads[side], 0.0, 1.0)
            effort = wheel.dead_band + wheel.loads[self._on_the_spot] * part
            is_stuck = not self._progress[side] or self._standing[side] > _KICK_INTERVAL
            if is_stuck and self._standing[side] % _KICK_INTERVAL < _KICK_TIME:
                effort = max(effort, wheel.start)
            self._efforts[side] = min(effort, MAX_EFFORT) if share else 0.0
        return np.asarray(np.sign(rates) * self._efforts)

    def _learn(self, side: int, gained: float, lead: float, seconds: float) -> None:
        """A wheel that does not count may have a dead encoder, and is hardly pushed."""
        wheel, other = self._wheels[side], self._wheels[1 - side]
        load = wheel.loads[self._on_the_spot]
        if self._standing[side] > _SETTLING_TIME:
            both_stand = self._standing[1 - side] > _SETTLING_TIME
            push = min(_PUSH, other.start) * seconds
            load += 2 * push if both_stand and self._on_the_spot else push
        else:
            too_slow = _SPEED_GAIN * (seconds - min(gained, 1.0))
            load *= math.exp(too_slow - _BALANCE_INTEGRAL_GAIN * np.clip(lead, -1, 1) * seconds)
        wheel.loads[self._on_the_spot] = min(load, MAX_EFFORT - wheel.dead_band)
