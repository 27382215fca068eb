"""Faults of the encoders and their clock, mixed at random."""

import itertools
import math

import pytest
from pytest import approx

from diff_odom.core.encoders.values import JITTER

from support import faults
from support.odometry import Odometer, ns

PASSING = [faults.corrupt, faults.drop, faults.late, faults.duplicate, faults.repeated_stamp]
CLOCKS = [faults.wild_stamp, faults.clock_step]


@pytest.mark.parametrize(
    "kinds",
    [[*PASSING, *CLOCKS, faults.restart], [*PASSING, *CLOCKS, faults.stray_zeros]],
    ids=["with a restart", "with a second source"],
)
def test_no_more_travel_is_lost_than_the_faults_hid(kinds):
    for seed in range(200):
        drive = faults.Drive(seed).spoil(kinds, 1 + seed % 8)
        clean, spoilt = faults.run(drive.clean), faults.run(drive.messages)
        assert not clean.warnings
        lost = math.dist(
            clean.estimator.dead_reckoning.rolled, spoilt.estimator.dead_reckoning.rolled
        )
        assert lost <= drive.hidden + 1e-6, (seed, drive.faults)
        assert abs(clean.pose.yaw - spoilt.pose.yaw) <= drive.hidden / 0.5 + 1e-6
        # A hidden turn swings the rest of the path, and a step over a pause is taken for an arc.
        swing = drive.hidden / 0.5 * clean.estimator.dead_reckoning.distance
        bound = drive.hidden + swing + drive.unwatched + 1e-6
        assert clean.pose.distance_to(spoilt.pose) <= bound, (seed, drive.faults)


def test_whatever_is_mixed_the_pose_is_finite_and_never_outruns_the_limit():
    for seed in range(300):
        drive = faults.Drive(seed).spoil(
            [*PASSING, *CLOCKS, faults.restart, faults.stray_zeros], 12
        )
        outputs = faults.run(drive.messages).outputs
        assert len(outputs) > 10
        for before, after in itertools.pairwise(outputs):
            numbers = (*after.pose, *after.pose_covariance, *after.twist, *after.twist_covariance)
            assert all(map(math.isfinite, numbers))
            seconds = (after.stamp - before.stamp) / 1e9
            seconds = seconds if seconds > 0 else 3 * drive.period  # the clock was set back
            assert before.pose.distance_to(after.pose) <= 10 * (seconds + JITTER), seed


@pytest.mark.parametrize("rate", [5, 20, 50, 200, 1000])
@pytest.mark.parametrize("stray_rate", [10, 50])
@pytest.mark.parametrize("acceleration", [0.3, 3])
@pytest.mark.parametrize("clock", [0, 1.7e9], ids=["one clock", "two clocks"])
def test_stray_zeros_add_nothing_to_counters_that_start_at_zero(
    rate, stray_rate, acceleration, clock
):
    def angle(t):
        t = max(t - 1, 0)
        return 10 * (acceleration * t * t / 2 if t < 0.3 else acceleration * 0.3 * (t - 0.15))

    real = [(i / rate, angle(i / rate), 0) for i in range(4 * rate + 1)]
    stray = [((i + 0.37) / stray_rate, 0.0, clock) for i in range(4 * stray_rate - 1)]
    odometer = Odometer()
    for t, value, offset in sorted(real + stray):
        odometer.send(50 + t + offset, [value, value], arrival=50 + t)
    assert odometer.pose == approx((angle(4) / 10, 0, 0))
    assert odometer.outputs[-1].stamp == ns(54)
    assert any("second source" in warning for warning in odometer.warnings)
