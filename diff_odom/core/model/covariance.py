"""The uncertainty of a pose, and how a step adds to it. docs/model.md has the derivation."""

import math
import operator
from typing import NamedTuple

from diff_odom.core.model.integrators import sinc
from diff_odom.core.model.pose import Pose

ELLIPSE_95 = -2 * math.log(0.05)  # the squared Mahalanobis distance that holds 95% in the plane
Z_95 = 1.96  # the standard deviations that hold 95% on a line

# The variance of forward (m^2), its covariance with turn (m rad), the variance of turn (rad^2).
StepNoise = tuple[float, float, float]


class Covariance(NamedTuple):
    """The upper triangle of a symmetric matrix over x, y and the angle a."""

    xx: float = 0.0
    xy: float = 0.0
    xa: float = 0.0
    yy: float = 0.0
    ya: float = 0.0
    aa: float = 0.0

    def matrix(self) -> list[list[float]]:
        xx, xy, xa, yy, ya, aa = self
        return [[xx, xy, xa], [xy, yy, ya], [xa, ya, aa]]

    def plus(self, other: "Covariance") -> "Covariance":
        """With another, independent error."""
        return Covariance(*map(operator.add, self, other))

    def shifted(self, dx: float, dy: float) -> "Covariance":
        """The covariance of a point that is rigidly attached, (dx, dy) away."""
        return _carry(self, dx, dy, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    def widened(self, position: float, angle: float = 0.0) -> "Covariance":
        """With more variance of position (m^2, in every direction) and of angle (rad^2)."""
        xx, xy, xa, yy, ya, aa = self
        return Covariance(xx + position, xy, xa, yy + position, ya, aa + angle)


def step_noise(left: float, right: float, separation: float) -> StepNoise:
    """The noise of a step whose wheels' travels have these independent variances (m^2)."""
    return (left + right) / 4, (right - left) / (2 * separation), (left + right) / separation**2


def propagate(
    covariance: Covariance, start: Pose, forward: float, turn: float, noise: StepNoise
) -> Covariance:
    """The covariance after an arc along which `noise` arises evenly.

    The noise is integrated over the arc in closed form, so one long step gives the same result
    as many short ones.
    """
    of_forward, mixed, of_turn = noise
    half = turn / 2
    shrink, bulge, sway, sag = _arc_moments(half)
    chord, lever = forward * shrink, forward * bulge
    spread = of_forward * half * half - mixed * forward * half + of_turn * forward * forward / 4

    # In the frame of the chord: u along it, v across it.
    ua = mixed * shrink - of_turn * lever
    va = of_turn * chord / 2
    uu = (of_forward * shrink - mixed * lever) * shrink - ua * lever + spread * sag
    uv = ua * chord / 2
    vv = va * chord / 2 + spread * sway

    direction = start.yaw + half
    cos, sin = math.cos(direction), math.sin(direction)
    return _carry(
        covariance,
        chord * cos,
        chord * sin,
        xx=cos * cos * uu - 2 * cos * sin * uv + sin * sin * vv,
        xy=cos * sin * (uu - vv) + (cos * cos - sin * sin) * uv,
        xa=cos * ua - sin * va,
        yy=sin * sin * uu + 2 * cos * sin * uv + cos * cos * vv,
        ya=sin * ua + cos * va,
        aa=of_turn,
    )


def _carry(
    old: Covariance,
    dx: float,
    dy: float,
    xx: float,
    xy: float,
    xa: float,
    yy: float,
    ya: float,
    aa: float,
) -> Covariance:
    """`old` carried over the displacement (dx, dy), plus the new terms."""
    old_xx, old_xy, old_xa, old_yy, old_ya, old_aa = old
    new_xa, new_ya = old_xa - dy * old_aa, old_ya + dx * old_aa
    return Covariance(
        xx + old_xx - dy * (old_xa + new_xa),
        xy + old_xy + dx * old_xa - dy * new_ya,
        xa + new_xa,
        yy + old_yy + dx * (old_ya + new_ya),
        ya + new_ya,
        aa + old_aa,
    )


def _arc_moments(h: float) -> tuple[float, float, float, float]:
    """For p even on [-h, h]: E cos p, (E cos p - cos h) / 2h, Var sin p / h^2, Var cos p / h^2."""
    square = h * h
    if square < 1e-3:  # the closed forms cancel here, and their series are good to 1e-12
        return (
            1 - square * (1 / 6 - square / 120),
            h * (1 / 6 - square * (1 / 60 - square / 1680)),
            1 / 3 - square * (1 / 15 - square * 2 / 315),
            square * (1 / 45 - square / 315),
        )
    once, twice = sinc(h), sinc(2 * h)
    return (
        once,
        (once - math.cos(h)) / (2 * h),
        (1 - twice) / (2 * square),
        ((1 + twice) / 2 - once * once) / square,
    )
