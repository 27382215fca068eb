import math

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.special import fresnel

from diff_odom.motion import DiffOdomError, corner, predict


def test_constant_speeds_give_a_circle_and_its_radius():
    path = predict(1, 2, duration=1, separation=1)
    assert (*path.end, path.turn_radius) == approx((1.262206, 0.689547, 1, 1.5), abs=1e-6)


@pytest.mark.parametrize("right", [1, 1 + 2e-16, 1 + 1e-12])
def test_equal_and_nearly_equal_speeds_give_the_straight_line(right):
    path = predict(1, right, duration=2, separation=1)
    assert path.end == approx((2, 2 * (right - 1), 2 * (right - 1)), rel=1e-12, abs=0)
    assert path.turn_radius > 1e11


@pytest.mark.parametrize("duration", [0.5, 5, 40])
@pytest.mark.parametrize(("left", "right"), [([0.3, 0], [0.1, 0.2]), ([-0.5, -0.1], [0.4, 0.05])])
def test_constant_acceleration_agrees_with_the_fresnel_integrals(left, right, duration):
    (v, a), (w, b) = np.add(left, right) / 2, np.subtract(right, left) / 0.4
    # With yaw = w t + b t^2 / 2, the speed is a multiple of the yaw rate plus a constant.
    yaw = w * duration + b * duration**2 / 2
    sines, cosines = fresnel(np.sqrt(b / np.pi) * (np.array([0, duration]) + w / b))
    clothoid = np.sqrt(np.pi / b) * np.exp(-0.5j * w * w / b) * np.diff(cosines + 1j * sines)[0]
    end = a / b * (np.exp(1j * yaw) - 1) / 1j + (v - a * w / b) * clothoid
    path = predict(left, right, duration=duration, separation=0.4)
    assert path.end == approx((end.real, end.imag, yaw), abs=1e-9, rel=0)
    assert path.turn_radius is None


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_higher_degrees_agree_with_an_ode_solver(degree):
    shrink = 2.0 ** -np.arange(degree + 1)
    left, right = np.random.default_rng(degree).uniform(-1, 1, (2, degree + 1)) * shrink

    def rates(t, pose):
        a, b = Polynomial(left)(t), Polynomial(right)(t)
        return (a + b) / 2 * math.cos(pose[2]), (a + b) / 2 * math.sin(pose[2]), (b - a) / 0.3

    end = solve_ivp(rates, (0, 4), [0, 0, 0], "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    assert predict(left, right, duration=4, separation=0.3).end == approx(end, abs=1e-9, rel=0)


@pytest.mark.parametrize(
    ("method", "order"), [("point_and_shoot", 1), ("midpoint", 2), ("exact", 2), ("simpson", 4)]
)
def test_each_method_converges_at_its_order(method, order):
    def end(**how):
        return predict([0.2, 0.1], [0.5, 0.3], duration=3, separation=0.5, **how).end

    coarse, fine = (end(method=method, step=step).distance_to(end()) for step in (0.1, 0.05))
    assert math.log2(coarse / fine) == approx(order, abs=0.05)


def test_a_corner_has_the_lengths_of_its_three_arcs():
    plan = corner(angle=math.pi / 2, inner_radius=1, speed=0.5, separation=0.5)
    assert (plan.left_distance, plan.right_distance) == approx((math.pi / 2, 1.5 * math.pi / 2))
    assert (plan.left_speed, plan.right_speed, plan.duration) == approx((0.4, 0.6, 1.25 * math.pi))
    assert (plan.linear_velocity, plan.angular_velocity) == approx((0.5, 0.4))


@pytest.mark.parametrize("radius", [0, 0.1, 0.25, 3])
@pytest.mark.parametrize("angle", [2.0, -7.0])
@pytest.mark.parametrize("speed", [0.3, -0.3])
def test_a_planned_corner_ends_where_it_should(radius, angle, speed):
    plan = corner(angle=angle, radius=radius, speed=speed, separation=0.5)
    end = predict(plan.left_speed, plan.right_speed, duration=plan.duration, separation=0.5).end
    centre = math.copysign(radius, angle * speed)
    assert end == approx((centre * math.sin(angle), centre * (1 - math.cos(angle)), angle))
    assert plan.duration > 0
    assert (plan.left_speed * plan.right_speed < -1e-12) == (radius < 0.25)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"left": math.nan}, "left must be finite"),
        ({"right": [0, math.inf]}, "right must be finite"),
        ({"duration": -1}, "duration must be 0 or more"),
        ({"separation": 0}, "separation must be above 0"),
        ({"method": "exact"}, "needs a step"),
        ({"method": "exact", "step": 1e-8}, "limit of 1,000,000"),
        ({"right": [0, 1], "duration": 1e6}, "limit of 1,000,000"),
    ],
)
def test_an_impossible_request_is_refused(changes, cause):
    with pytest.raises(DiffOdomError, match=cause):
        predict(**{"left": 1, "right": 2, "duration": 1, "separation": 1, **changes})
