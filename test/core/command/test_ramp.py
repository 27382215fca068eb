"""Properties over random commands and uneven ticks."""

import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from diff_odom.core.command.ramp import Ramp
from diff_odom.core.settings.parameters import AxisLimits

rates = st.floats(0.5, 5)
limits = st.builds(
    AxisLimits,
    max_acceleration=rates,
    max_deceleration=rates,
    max_jerk=st.none() | st.floats(1, 50),
)
targets = st.just(0.0) | st.floats(-2, 2)
ticks = st.lists(st.floats(0.001, 0.05), min_size=1, max_size=40)


def steps(ramp, target, durations):
    for seconds in durations:
        before = ramp.velocity
        ramp.advance(target, seconds)
        yield before, ramp.velocity, seconds


def until_reached(ramp, target, durations):
    elapsed = 0.0
    for step in steps(ramp, target, itertools.cycle(durations)):
        yield step
        elapsed += step[2]
        assert elapsed < 30
        if step[0] == step[1] == target:
            return


@given(limits, st.lists(st.tuples(targets, ticks), min_size=1, max_size=8))
def test_accelerations_hold_nothing_overshoots_and_the_target_is_met_exactly(limits, commands):
    ramp = Ramp(limits)
    for index, (target, durations) in enumerate(commands, 1):
        run = until_reached if index == len(commands) else steps
        for before, after, seconds in run(ramp, target, durations):
            braked = abs(before) if before * after < 0 else max(abs(before) - abs(after), 0)
            gained = abs(after - before) - braked
            if before * after > 0 or limits.max_jerk is None:
                needed = braked / limits.max_deceleration + gained / limits.max_acceleration
            else:  # through zero, where an acceleration that may not jump passes between the two
                needed = abs(after - before) / max(limits.max_acceleration, limits.max_deceleration)
            assert needed <= seconds + 1e-9
            assert (target - before) * (target - after) >= 0
    assert ramp.velocity == target


@given(limits, st.lists(targets, min_size=1, max_size=3), ticks, st.floats(0, 1))
def test_jerk_holds_also_when_a_ramp_is_called_off_half_way(limits, goals, durations, share):
    ramp, history = Ramp(limits), []
    for goal in goals:
        start = ramp.velocity
        for step in until_reached(ramp, goal, durations):
            history.append(step)
            if abs(ramp.velocity - start) > share * abs(goal - start):
                history += until_reached(ramp, start, durations)
                break
    for (a, b, first), (_, c, second) in itertools.pairwise(history):
        change = abs((c - b) / second - (b - a) / first)
        assert change <= (limits.max_jerk or math.inf) * (first + second) / 2 + 1e-6


def test_a_ramp_uses_all_of_its_jerk():
    ramp = Ramp(AxisLimits(max_jerk=2.0))
    for _ in range(10):
        ramp.advance(5.0, 0.05)
    assert (ramp.velocity, ramp.acceleration) == approx((0.25, 1.0))


@pytest.mark.parametrize(
    ("start", "target", "phases"),
    [
        (0, 2, (0.1, 1.9, 0.1)),
        (-2, -0.5, (0.2, 0.55, 0.2)),
        (2, 0.5, (0.3, 0.2, 0.3)),
        (-2, 2, (0.2, 0.825, 0.1, 1.95, 0.1)),  # it has eased to 1 m/s^2 as it passes zero
        (2, -2, (0.3, 1.15 / 3, 0.2, 1.95, 0.1)),
    ],
)
def test_a_ramp_takes_no_longer_than_its_limits_need(start, target, phases):
    ramp = Ramp(
        AxisLimits(max_acceleration=1, max_deceleration=3, max_deceleration_reverse=2, max_jerk=10)
    )
    ramp.velocity = start
    speeds = [start, *(after for _, after, _ in until_reached(ramp, target, [0.002]))]
    assert (len(speeds) - 2) * 0.002 == approx(sum(phases), abs=0.005)
    bends = [a - 2 * b + c for a, b, c in zip(speeds, speeds[1:], speeds[2:])]
    assert max(map(abs, bends)) / 0.002**2 < 10.01


def test_it_goes_on_from_the_acceleration_that_a_lowered_limit_has_left():
    ramp = Ramp(AxisLimits(max_acceleration=1, max_jerk=10))
    ramp.velocity, ramp.acceleration = 1.0, 3.0
    ramp.advance(5.0, 0.1)
    assert (ramp.velocity, ramp.acceleration) == approx((1.1, 1.0))
