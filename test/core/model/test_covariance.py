import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from diff_odom.core.model.arrays import reckon
from diff_odom.core.model.covariance import ELLIPSE_95
from diff_odom.core.model.kinematics import DifferentialDrive

from support.odometry import Odometer

LEGS = [(20, 20), (5, 12), (-4, 4), (-10, -7), (15, 15)]  # rad of each wheel


def totals(legs, samples_per_leg):
    steps = np.repeat(np.array(legs, float) / samples_per_leg, samples_per_leg, axis=0)
    return np.vstack([[0, 0], np.cumsum(steps, axis=0)])


def covariance_after(legs, samples_per_leg, **values):
    odometer = Odometer(max_plausible_speed=0, **values)
    for index, positions in enumerate(totals(legs, samples_per_leg).tolist()):
        odometer.send(1 + index / 10, positions)
    return np.array(odometer.covariance.matrix())


@pytest.mark.parametrize("offset", [0.0, 0.4])
def test_it_matches_a_monte_carlo_run(offset):
    noise, random = 1e-5, np.random.default_rng(1)
    steps = np.diff(totals(LEGS, 40), axis=0) * 0.1
    ends = []
    for _ in range(4000):
        noisy = np.vstack([[0, 0], random.normal(steps, np.sqrt(noise * abs(steps)))])
        x, y, yaw = (
            column[-1] for column in reckon(DifferentialDrive(0.5), *np.cumsum(noisy, axis=0).T)
        )
        ends.append((x + offset * math.cos(yaw), y + offset * math.sin(yaw), yaw))

    model = covariance_after(LEGS, 1, wheel_noise=noise, base_frame_offset=offset)
    whitened = np.linalg.solve(np.linalg.cholesky(model), (ends - np.mean(ends, axis=0)).T)
    assert np.cov(whitened) == approx(np.eye(3), abs=0.07)
    assert np.mean((whitened[:2] ** 2).sum(axis=0) < ELLIPSE_95) == approx(0.95, abs=0.012)


@given(st.lists(st.tuples(st.integers(-40, 40), st.integers(-40, 40)), min_size=1, max_size=4))
def test_it_does_not_depend_on_the_sample_rate_and_has_no_negative_variance(legs):
    coarse, fine = (covariance_after(legs, samples, slip_noise=1e-5) for samples in (1, 50))
    assert coarse == approx(fine, rel=1e-8, abs=1e-11)
    assert np.linalg.eigvalsh(coarse)[0] >= -1e-15


def test_a_straight_metre_has_the_variances_of_the_derivation():
    k, b = 1e-4, 0.5
    expected = [[k / 2, 0, 0], [0, 2 * k / b**2 / 3, k / b**2], [0, k / b**2, 2 * k / b**2]]
    assert covariance_after([(10, 10)], 7, wheel_noise=k) == approx(np.array(expected))


def test_slip_noise_widens_the_position_alone():
    covariance = covariance_after([(20, 20)], 5, wheel_noise=0, slip_noise=1e-3)
    assert covariance == approx(np.diag([2e-3, 2e-3, 0]))
