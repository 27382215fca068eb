import math

import numpy as np
from pytest import approx

from diff_odom.core.settings.parameters import SimulatorSettings
from diff_odom.demo.simulation import Simulation

from support.odometry import Odometer, settings

COURSE = [(8, 8), (4, 9), (-5, 5), (-6, -3), (0, 0)]  # rad/s, for 2 s each


def simulation(**sim):
    return Simulation(settings(SimulatorSettings, **{f"sim.{k}": v for k, v in sim.items()}))


def driven(base, course=COURSE):
    odometer = Odometer().send(1, base.encoders()[0])
    for step in range(100 * len(course)):
        base.targets = course[step // 100]
        base.advance(0.02)
        odometer.send(1.02 + step / 50, base.encoders()[0])
    return odometer


def test_a_perfect_base_is_reckoned_to_within_a_step_of_its_encoders():
    base = simulation()
    odometer, step = driven(base), 0.1 * math.tau / 4096
    assert odometer.pose.distance_to(base.pose) < step
    assert odometer.pose.yaw == approx(base.pose.yaw, abs=step / 0.5)
    assert not odometer.warnings


def test_the_wheels_take_time_to_speed_up():
    base = simulation(max_acceleration=2)
    base.targets = (50, 50)
    base.advance(1.0)
    assert (base.pose.x, *base.encoders()[1]) == approx((1, 20, 20))


def test_a_larger_wheel_goes_further_than_its_encoder_says():
    base = simulation(left_wheel_error=0.1, right_wheel_error=0.1)
    assert 1.1 * driven(base, [(8, 8)]).pose.x == approx(base.pose.x, rel=1e-3)


def test_slip_is_seeded_and_has_the_variance_that_was_set():
    def end(seed):
        base = simulation(slip=1e-4, seed=seed, max_acceleration=1e6)
        base.targets = (100, 100)
        base.advance(0.1)
        return base.pose.yaw

    assert end(1) == end(1) != end(2)
    assert np.var([end(seed) for seed in range(400)]) == approx(2e-4 / 0.5**2, rel=0.2)
