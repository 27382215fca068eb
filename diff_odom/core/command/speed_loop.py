"""The control law for one move of both wheels, from rest to rest. docs/model.md has the reasons.

An effort is the speed to ask of a motor, as if it were as the parameters say. Speeds are in m/s
and travel in m, both at the rim. The gains are one set for all of benchmarks/random_motors.py.
"""

import math
from collections import deque
from typing import NamedTuple

from diff_odom.core.command.motors import Pair
from diff_odom.core.command.wheel_loop import Motor, WheelLoop
from diff_odom.core.model.kinematics import spin_share

_FEEDFORWARD = 0.9  # of the target; too little is made up, and too much overshoots
_SPEED_GAIN = 0.8  # effort for each m/s too slow
_TRAVEL_GAIN = 6.0  # 1/s; for each m behind
_HEADING_GAIN = 0.8  # 1/s; for each m behind the other wheel,
_HEADING_INTEGRAL_GAIN = 1.9  # 1/s^2; and for each second of that
_GAIN_LOSS_BY_PERIOD = 4.0  # 1/s; slow counts lower the gains,
_GAIN_LOSS_BY_DELAY = 8.0  # 1/s; so does a link that is slower
_USUAL_DELAY = 0.04  # than so many s,
_GAIN_LOSS_BY_TICK = 3.0  # 1/s; and so does the time between two ticks,
_MAX_TICK_TIME = 0.3  # up to so many s
_STRAIGHT_LAG, _SPIN_LAG = 0.145, 0.07  # s by which the model follows its target,
_LAG_BY_PERIOD = 0.3  # plus this share of the counts' period
_BREAKAWAY_DELAY = 0.33  # s for which a wheel stands before it is pushed
_STRAIGHT_PUSH, _SPIN_PUSH = 0.16, 0.4  # of the full speed a second; tracks scrub on the spot
_UNPROVEN_PUSH = 0.12  # of the full speed: all that a wheel gets whose encoder has never counted
_MAX_PUSH_SPEED = 2.5  # m/s; a motor with a higher full speed is pushed no harder
_OSCILLATION_SHARE = 0.12  # of the target, to either side,
_OSCILLATION_TIME = 0.8  # within so many s: the link is too slow for the gains,
_BACK_OFF, _MIN_GAIN = 0.75, 0.4  # which then fall by this factor, down to this one
_TURN_ERROR_TIME = 2.0  # s over which an unwanted turn is forgotten
_SILENCE = 0.08  # s beyond two periods of the counts
_MIN_AGAINST_TIME = 0.2  # s
_SLOWER_TARGET = 0.9  # of the one at which the corrections were learnt


class Encoders(NamedTuple):
    period: float  # s between counts
    tick: float  # m
    have_counted: tuple[bool, bool]  # each, ever


class SpeedLoop:
    def __init__(self, motor: Motor, delay: float) -> None:
        self._motor = motor
        self.delay = delay  # s from a duty to its counts, beyond what the gains allow for
        self._age = 0.0  # s
        self._against = 0.0  # s for which the wheel with more duty has been the slower
        self._sent: deque[tuple[float, Pair]] = deque()  # the targets that are on their way
        self.wheels = self._left, self._right = WheelLoop(motor), WheelLoop(motor)
        self.turn_error = 0.0  # m that the right wheel has lately gained on the left, unasked
        self._learnt_at = (0.0, 0.0)  # the targets for which the corrections hold
        self._spin_share = 0.0
        self._back_off = 1.0
        self._last_swing = 0.0  # the sign of the last large error of speed,
        self._swing_age = math.inf  # and the s since it changed

    @property
    def turns_against_the_efforts(self) -> bool:
        """For longer than the link's delay explains."""
        return self._against > _MIN_AGAINST_TIME + 2 * self.delay

    def effort(self, wheel: WheelLoop) -> float:
        """In its direction."""
        effort = _FEEDFORWARD * abs(wheel.target) + wheel.feedback()
        return max(self._motor.lowest_effort, min(effort, self._motor.full_speed))

    def aim(self, targets: Pair) -> None:
        """The corrections shrink to the part of the old targets that the new ones still have."""
        (left, right), (old_left, old_right) = targets, self._learnt_at
        old_size = old_left**2 + old_right**2
        share = (old_left * left + old_right * right) / old_size if old_size else math.inf
        if share < _SLOWER_TARGET:
            self._back_off = 1.0
            self._last_swing = 0.0
            for wheel in self.wheels:
                wheel.shrink(max(share, 0.0))
        if not _SLOWER_TARGET <= share <= 1:
            self._learnt_at = targets
        self._spin_share = spin_share(left, right)
        self._left.aim(left)
        self._right.aim(right)
        self._sent.append((self._age, targets))

    def advance(self, seconds: float, period: float) -> None:
        lag = self._by_spin(_STRAIGHT_LAG, _SPIN_LAG) + _LAG_BY_PERIOD * period
        while self._sent and self._sent[0][0] + self.delay <= self._age:
            self._left.model_target, self._right.model_target = self._sent.popleft()[1]
        self._age += seconds
        self._left.advance(seconds, lag)
        self._right.advance(seconds, lag)

    def count(self, travel: Pair, seconds: float, encoders: Encoders) -> None:
        left, right = self.wheels
        self._watch_turn(travel, seconds)
        after_silence = seconds > 2 * encoders.period + _SILENCE
        left.count(travel[0], seconds, encoders.tick, after_silence)
        right.count(travel[1], seconds, encoders.tick, after_silence)
        fastest = max(abs(left.target), abs(right.target))
        tick_time = min(encoders.tick / fastest, _MAX_TICK_TIME)
        if any(travel):  # the link is no slower than its first answer
            answered_in = self._age - encoders.period - tick_time - _USUAL_DELAY
            self.delay = min(self.delay, max(answered_in, 0.0))
        if left.is_held or right.is_held:
            return
        loss = _GAIN_LOSS_BY_PERIOD * encoders.period + _GAIN_LOSS_BY_TICK * tick_time
        gain = 1 / (1 + loss + _GAIN_LOSS_BY_DELAY * self.delay)
        self._damp_oscillation(seconds, fastest, gain)
        apart = (right.behind - left.behind) / 2
        for side, (wheel, other) in enumerate((self.wheels, self.wheels[::-1])):
            if wheel.target:
                behind_the_other = apart if side else -apart
                self._learn_load(wheel, gain * behind_the_other, seconds, encoders)
                self._correct(wheel, behind_the_other, gain * self._back_off)
                self._prevent_windup(
                    wheel, other, gain * self._back_off, encoders.have_counted[side]
                )

    def _watch_turn(self, travel: Pair, seconds: float) -> None:
        left, right = self.wheels
        unasked = travel[1] - travel[0] - (right.model_speed - left.model_speed) * seconds
        self.turn_error += unasked - self.turn_error * min(seconds / _TURN_ERROR_TIME, 1.0)
        more_duty = self.effort(right) * right.direction - self.effort(left) * left.direction
        faster = right.speed - left.speed
        is_against = more_duty * faster < 0 < faster * self.turn_error
        self._against = self._against + seconds if is_against else 0.0

    def _learn_load(
        self, wheel: WheelLoop, behind_the_other: float, seconds: float, encoders: Encoders
    ) -> None:
        two_ticks = min(2 * encoders.tick / abs(wheel.target), 1.0)
        if wheel.standing > _BREAKAWAY_DELAY + two_ticks + encoders.period:
            share = self._by_spin(_STRAIGHT_PUSH, _SPIN_PUSH) * seconds
            wheel.load += wheel.direction * share * min(self._motor.full_speed, _MAX_PUSH_SPEED)
        if max(self._left.standing, self._right.standing) < _BREAKAWAY_DELAY:
            wheel.load += _HEADING_INTEGRAL_GAIN * behind_the_other * seconds

    def _correct(self, wheel: WheelLoop, behind_the_other: float, gain: float) -> None:
        by_speed = _SPEED_GAIN * (wheel.model_speed - wheel.speed)
        by_travel = _TRAVEL_GAIN * wheel.behind + _HEADING_GAIN * behind_the_other
        wheel.correction = wheel.load + gain * (by_speed + by_travel)

    def _prevent_windup(
        self, wheel: WheelLoop, other: WheelLoop, gain: float, has_counted: bool
    ) -> None:
        """Travel that a motor cannot make is dropped, on both wheels, so that the curve holds."""
        feedforward = _FEEDFORWARD * abs(wheel.target)
        most = self._motor.full_speed - feedforward
        least = self._motor.lowest_effort - feedforward
        if not has_counted:
            most = min(most, _UNPROVEN_PUSH * self._motor.full_speed)
        wanted = wheel.correction * wheel.direction
        excess = (wanted - max(least, min(wanted, most))) * wheel.direction
        wheel.correction -= excess
        if wanted > most and wheel.standing > _BREAKAWAY_DELAY:
            wheel.load -= excess
            return
        dropped = excess / (_TRAVEL_GAIN * gain)
        wheel.behind -= dropped
        if wanted > most and abs(wheel.target) >= abs(other.target) / 4:
            other.behind -= dropped * other.target / wheel.target

    def _damp_oscillation(self, seconds: float, fastest: float, gain: float) -> None:
        error = (self._left.too_slow + self._right.too_slow) / 2
        self._swing_age += seconds
        may_stick = fastest <= self._left.slowest_rolling
        if may_stick or abs(error) < _OSCILLATION_SHARE * fastest or error * self._last_swing > 0:
            return
        if self._last_swing and self._swing_age < _OSCILLATION_TIME and self._back_off > _MIN_GAIN:
            for wheel in self.wheels:  # so that the effort does not jump
                wheel.load += (1 - _BACK_OFF) * self._back_off * gain * _TRAVEL_GAIN * wheel.behind
            self._back_off *= _BACK_OFF
        self._swing_age = 0.0 if self._last_swing else math.inf
        self._last_swing = math.copysign(1.0, error)

    def _by_spin(self, on_a_straight: float, on_the_spot: float) -> float:
        return on_a_straight + (on_the_spot - on_a_straight) * self._spin_share
