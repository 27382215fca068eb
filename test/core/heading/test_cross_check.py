"""IMUs as they come: mounted any way, biased or faulty, on wheels that may slip."""

import math
import random

import numpy as np
import pytest
from pytest import approx

from diff_odom.core.model.frames import conjugate, multiply

from support.boards import THE_L
from support.imus import LEVEL, ImuRobot, about

OPTICAL = (-0.5, 0.5, -0.5, 0.5)
TURNS = [(2, 0, 0), *[(3, 0.25, 0), (3, 0, 0.5), (2, 0.2, -0.4), (2, 0, -0.6)] * 2]


def is_smooth(odometer):
    return np.abs(np.diff([output.pose.yaw for output in odometer.outputs])).max() < 0.035


def says(odometer, *words):
    return any(all(word in warning for word in words) for warning in odometer.warnings)


def scaled(factor, during=(0, math.inf)):
    def spoil(t, reading):
        scale = factor if during[0] <= t < during[1] else 1
        return reading._replace(rates=tuple(scale * rate for rate in reading.rates))

    return spoil


def frozen(start, end=math.inf):
    last = []

    def spoil(t, reading):
        if not start < t < end:
            last[:] = reading[2:]
        return type(reading)(*reading[:2], *last)

    return spoil


@pytest.mark.parametrize("source", ["imu_rate", "imu_orientation"])
@pytest.mark.parametrize(
    ("robot", "values"),
    [
        ({"mounting": OPTICAL, "in_tf": True, "gravity": False}, {}),
        ({"mounting": about("y", -90)}, {}),
        ({"mounting": about("x", 20)}, {}),
        ({"mounting": about("x", 180)}, {}),
        ({"mounting": about("x", 180)}, {"invert_imu": True}),
        ({"slope": 8}, {}),
        ({"noise": 0}, {}),
    ],
)
def test_any_mounting_gives_the_turn_and_no_warning(robot, values, source):
    odometer = ImuRobot(overstated=1.3, **robot).drive(THE_L, source=source, **values)
    assert odometer.error < 2
    assert is_smooth(odometer) and not odometer.warnings


@pytest.mark.parametrize("noise", [0, 0.005])
@pytest.mark.parametrize(
    ("spoil", "source", "bias", "word"),
    [
        (lambda: scaled(57.3), "imu_rate", 0, "degrees"),
        (lambda: scaled(57.3), "imu_rate", 0.003, "degrees"),
        (lambda: scaled(-57.3), "imu_rate", 0.02, "degrees"),
        (lambda: scaled(-1), "imu_rate", 0.02, "invert_imu"),
        (lambda: scaled(938), "imu_rate", 0, "unit"),
        (lambda: scaled(0), "imu_rate", 0, "wheels"),
        (lambda: frozen(11), "imu_rate", 0, "frozen"),
        (lambda: frozen(5), "imu_rate", 0, "frozen"),
        (lambda: frozen(11), "imu_orientation", 0, "frozen"),
        (lambda: lambda t, r: r._replace(orientation=LEVEL), "imu_orientation", 0, "imu_rate"),
        (
            lambda: lambda t, r: r._replace(orientation=multiply(about("z", 70), conjugate(r[2]))),
            "imu_orientation",
            0,
            "north-east-down",
        ),
    ],
)
def test_a_faulty_imu_is_caught_and_named(spoil, source, bias, word, noise):
    odometer = ImuRobot(bias=bias, noise=noise).drive(THE_L, spoil(), source)
    assert odometer.error < 6
    assert odometer.pose[:2] == approx((2, 1), abs=0.25)
    assert is_smooth(odometer) and says(odometer, "IMU", word)


@pytest.mark.parametrize("spoil", [lambda: frozen(6, 13), lambda: scaled(57.3, (0, 13))])
def test_an_imu_that_recovers_is_taken_back(spoil):
    odometer = ImuRobot().drive([*TURNS, (3, 0, 0, 0.5), (3, 0, 0)], spoil())
    assert odometer.error < 5
    assert is_smooth(odometer) and odometer.estimator.heading.follows_imu


@pytest.mark.parametrize(
    ("robot", "moves", "degrees"),
    [
        ({"bias": 0.02}, [(60, 0.25, 0)], 20),
        ({"bias": 0.15}, [(60, 0.25, 0)], 20),
        ({"bias": 0.15}, [(3, 0, 0), (57, 0.25, 0)], 10),
        ({"bias": -0.3, "noise": 0.008}, [(3, 0, 0), (57, 0.25, 0)], 10),
        # So noisy a gyro shows its bias in 3 s only to 0.0025 rad/s, which is 8 degrees here.
        ({"bias": -0.3, "noise": 0.03}, [(3, 0, 0), (57, 0.25, 0)], 3 * 8),
        ({}, [(11, 0, 0), (3, 0, 0.0873, 0), (30, 0.25, 0)], 5),
        ({"noise": 0}, [(11, 0, 0), (3, 0, 0.5, 0), (30, 0.25, 0)], 5),
        ({"ticks": 20}, [(20, 0, 0.08), (30, 0.25, 0)], 10),
        ({"ticks": 20}, [(2, 0, 0), (20, 0, 0.08), (30, 0.25, 0)], 10),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_bias_is_learnt_and_a_turn_is_not_taken_for_it(robot, moves, degrees, seed):
    odometer = ImuRobot(**robot, seed=seed).drive(moves)
    assert odometer.error < min(degrees, 3 * odometer.sigma)
    assert is_smooth(odometer)


@pytest.mark.parametrize("noise", [0, 0.005])
@pytest.mark.parametrize("source", ["imu_rate", "imu_orientation"])
def test_slip_is_reported_and_spoils_nothing(source, noise):
    robot = ImuRobot(overstated=1.12, bias=0.01, noise=noise)
    healthy = robot.drive(TURNS, source=source)
    wall = robot.drive([*TURNS, (15, 0, 0, 0.5)], source=source)
    swung = [(15, 0, 0, 0.5), *[(1, 0, 3, 0.5), (1, 0, -3, 0.5)] * 3, (3, 0, 0.5), (3, 0, 0)]
    after = robot.drive([*TURNS, *swung], source=source)
    assert not healthy.warnings
    assert ["slip" in warning for warning in after.warnings] == [True]
    assert max(wall.error, after.error) < 2
    assert wall.covariance.xx > 10 * healthy.covariance.xx
    slipping, rolling = (o.outputs[-1].twist_covariance.xx for o in (wall, healthy))
    assert slipping > 5 * rolling
    assert after.outputs[-1].twist_covariance.xx < 1.1 * rolling
    learned = after.estimator.heading.learned()
    assert learned["wheel_separation_multiplier"] == approx(1.12, rel=0.02)


def test_what_was_learnt_carries_the_heading_when_the_imu_dies():
    moves = [*TURNS * 2, (1, 0, 0), (6.4, 0, 0.5), (1, 0, 0)]
    odometer = ImuRobot(overstated=1.5, veer=0.03).drive(moves, lambda t, r: t < 45 and r)
    assert odometer.error < min(4, 3 * odometer.sigma)
    learned = odometer.estimator.heading.learned()
    assert learned["wheel_separation_multiplier"] == approx(1.5, rel=0.02)
    assert learned["left_wheel_radius_multiplier"] > learned["right_wheel_radius_multiplier"]


def test_a_geometry_that_was_learnt_during_slip_is_learnt_again():
    odometer = ImuRobot().drive([(2, 0, 0), (10, 0, 0.3, 0.6), *TURNS * 2])
    assert odometer.error < 2
    assert odometer.estimator.heading.learned()["wheel_separation_multiplier"] == approx(
        1, abs=0.03
    )


@pytest.mark.long
def test_the_heading_lies_in_its_interval_over_random_drives():
    ratios = []
    for seed in range(40):
        pick = random.Random(seed)
        robot = ImuRobot(
            mounting=multiply(about("x", pick.uniform(0, 360)), about("y", pick.uniform(0, 360))),
            bias=pick.gauss(0, 0.03),
            noise=pick.uniform(0.002, 0.04),
            overstated=pick.uniform(0.9, 1.3),
            veer=pick.gauss(0, 0.03),
            seed=seed,
        )
        moves = [
            (pick.uniform(1, 5), pick.choice([0, 0.2, 0.4]), pick.choice([0, 0, 0.3, -0.6, 1]))
            for _ in range(8)
        ]
        odometer = robot.drive(moves)
        ratios.append(odometer.error / odometer.sigma)
    assert np.mean(np.less(ratios, 1.96)) >= 0.9
    assert np.median(ratios) > 0.2


@pytest.mark.parametrize("noise", [0, 0.005])
@pytest.mark.parametrize("gravity", [True, False])
def test_a_wheel_that_spins_before_the_first_turn_costs_no_gyro(noise, gravity):
    moves = [(2, 0, 0), (3, 0.25, 0), (2, 0.375, 0, 0.8), (3, 0.25, 0), *TURNS]
    odometer = ImuRobot(noise=noise, gravity=gravity).drive(moves)
    assert odometer.error < 3 and odometer.estimator.heading.follows_imu


@pytest.mark.parametrize("straight", [3, 3.5, 4, 4.5, 5])
def test_the_straight_before_a_slip_is_no_evidence_against_the_gyro(straight):
    moves = [(2, 0, 0), (straight, 0.25, 0), (1.5, 0.5, 0, 1.6), (10, 0.25, 0)]
    odometer = ImuRobot(gravity=False, ticks=20).drive(moves)
    assert odometer.error < 5 and odometer.estimator.heading.follows_imu


def test_the_covariance_covers_a_turn_that_may_be_slip_or_a_blind_gyro():
    moves = [(2, 0, 0), (3, 0.25, 0), (3.5, 0.375, 0, 0.4), (20, 0.25, 0)]
    odometer = ImuRobot(gravity=False).drive(moves)
    assert says(odometer, "IMU", "comes from the wheels")
    assert 45 < odometer.error < 2 * odometer.sigma
    assert abs(odometer.pose.y) < 2 * math.sqrt(odometer.covariance.yy)


def test_more_turns_end_the_doubt_about_a_blind_gyro():
    odometer = ImuRobot(gravity=False, mounting=about("y", 90)).drive(TURNS)
    assert odometer.error < 3 and odometer.sigma < 15


def test_a_turn_by_hand_just_after_the_start_is_no_bias():
    moves = [(2, 0, 0), (3.5, 0, 0.25, 0), (1, 0, 0), (20, 0.25, 0)]
    assert ImuRobot().drive(moves).error < 3


def test_a_first_turn_that_the_imu_missed_is_corrected_once_the_gain_is_known():
    def silent_at_first(t, reading):
        return None if 4.5 < t < 8.5 else reading

    odometer = ImuRobot(overstated=1.6).drive(TURNS, silent_at_first)
    assert odometer.error < min(10, 3 * odometer.sigma)


@pytest.mark.parametrize(("multiplier", "degrees"), [(1, 30), (0.985, 2)])
def test_the_gyros_scale_is_allowed_for_and_can_be_given(multiplier, degrees):
    moves = [(3, 0, 0), (10 * math.pi, 0, 1), (2, 0, 0)]
    odometer = ImuRobot().drive(moves, scaled(1.015), gyro_multiplier=multiplier)
    assert odometer.error < min(degrees, 3 * odometer.sigma)


def test_an_orientation_that_drifts_does_not_turn_a_parked_robot():
    def drift(t, reading):
        return reading._replace(orientation=about("z", math.degrees(0.002 * t)))

    assert ImuRobot().drive([(200, 0, 0), (10, 0.25, 0)], drift, "imu_orientation").error < 1


@pytest.mark.parametrize("seed", range(3))
def test_spikes_are_left_out(seed):
    pick = random.Random(seed)

    def spike(t, reading):
        return reading._replace(rates=(0, 0, reading.rates[2] + 4 * (pick.random() < 0.01)))

    clean, spiked = (
        ImuRobot(seed=seed).drive(TURNS * 3),
        ImuRobot(seed=seed).drive(TURNS * 3, spike),
    )
    assert spiked.pose.yaw == approx(clean.pose.yaw, abs=math.radians(1))
    assert not spiked.warnings


def test_a_gyro_that_reads_double_is_named_beside_the_separation():
    odometer = ImuRobot().drive([*TURNS, (8, 0, 0.8), (1, 0, 0)], scaled(2))
    assert says(odometer, "IMU", "wheel_separation")
    assert odometer.error < 3 * odometer.sigma


def test_one_turn_alone_teaches_no_separation():
    odometer = ImuRobot().drive([(2, 0, 0), (12, 0, 0.3, 0.6), (2, 0, 0)])
    assert odometer.estimator.heading.learned()["wheel_separation_multiplier"] is None


@pytest.mark.parametrize("before", [[(2, 0, 0)], TURNS])
def test_a_robot_that_is_carried_while_its_wheels_run_follows_the_gyro(before):
    carried = [(1, 0.2, -1.2, 0.5), (1, 0.2, -0.4, 0.5), (1, 0.2, 0.2, 0.5), (1.5, 0.2, -2, 0.5)]
    odometer = ImuRobot().drive([*before, *carried, (8, 0, 0)])
    assert odometer.error < 3 and not says(odometer, "invert_imu")
    assert says(odometer, "slip") and odometer.covariance.xx > 0.5
