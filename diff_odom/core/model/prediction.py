"""Where wheel speeds take the robot, truly and by each way of dead reckoning."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import Array, turns
from diff_odom.core.model.checks import LARGEST, require_finite, require_positive
from diff_odom.core.model.integrators import INTEGRATORS, advance
from diff_odom.core.model.kinematics import DifferentialDrive
from diff_odom.core.model.pose import Pose

METHODS = ("simpson", *INTEGRATORS)
MAX_STEPS = 1_000_000
MAX_COEFFICIENTS = 32
_TOLERANCE = 1e-9  # m
_POINTS = 256  # at least, so that a path draws smoothly

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(MAX_COEFFICIENTS // 2)  # exact for any speed

Speed = float | Sequence[float]


@dataclass(frozen=True, eq=False)
class Path:
    """Poses at the times `t` (s): `x` and `y` in m, `yaw` in rad and continuous."""

    t: Array
    x: Array
    y: Array
    yaw: Array
    # In m, if the speeds are constant. Positive: the centre of the turn is on the left.
    turn_radius: float | None  # inf on a straight line

    @property
    def end(self) -> Pose:
        return Pose(float(self.x[-1]), float(self.y[-1]), float(self.yaw[-1]))


def predict(
    left: Speed,
    right: Speed,
    *,
    duration: float,
    separation: float,
    method: str = "simpson",
    step: float | None = None,
    spin_separation_multiplier: float = 1.0,
) -> Path:
    """The path from the origin over `duration` (s), on wheels `separation` (m) apart.

    A wheel's speed (m/s) is a number, or the coefficients of c0 + c1 t + c2 t^2 + ...
    By default the path is true to 1e-9 m. With a `step` (s) it is what `method` makes of samples
    that far apart: "point_and_shoot", "staged", "midpoint", "exact" or "simpson".
    """
    require_positive(separation=separation, spin_separation_multiplier=spin_separation_multiplier)
    require_finite(duration=duration)
    if duration < 0:
        raise DiffOdomError(f"duration must be 0 or more, not {duration}")
    if method not in METHODS:
        raise DiffOdomError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    wheels = _polynomial("left", left, duration), _polynomial("right", right, duration)
    motion = _Motion(*wheels, DifferentialDrive(separation, spin_separation_multiplier), duration)
    if step is not None:
        times = _sample_times(duration, step)
        return motion.simpson(times) if method == "simpson" else motion.dead_reckon(times, method)
    if method != "simpson":
        raise DiffOdomError(f"the method {method} needs a step: the time between its samples")
    return motion.refined(duration) if motion.radius is None else motion.arc(duration)


class _Motion:
    def __init__(
        self, left: Polynomial, right: Polynomial, drive: DifferentialDrive, duration: float
    ) -> None:
        self._left = left
        self._right = right
        self._drive = drive
        self._speed = (left + right) / 2
        self._distance = self._speed.integ()
        self._difference = (right - left).integ()
        # The separation changes smoothly, but for where a wheel or the turn reverses.
        roots = np.concatenate([each.trim().roots().real for each in (left, right, right - left)])
        self._knots = np.union1d(np.linspace(0, duration, _POINTS), roots.clip(0, duration))
        self.radius: float | None = None
        if left.degree() == right.degree() == 0:
            speed, rate = drive.body_motion(float(left.coef[0]), float(right.coef[0]))
            self.radius = speed / rate if rate else math.inf

    def _rate(self, t: Array) -> Array:
        return turns(self._drive, self._left(t), self._right(t))

    def _yaw(self, t: Array) -> Array:
        if self._drive.spin_multiplier == 1:
            return np.asarray(self._difference(t) / self._drive.separation)
        at_knots = np.cumsum([0.0, *self._turn_between(self._knots[:-1], self._knots[1:])])
        knot = np.searchsorted(self._knots, t, "right") - 1
        return np.asarray(at_knots[knot] + self._turn_between(self._knots[knot], t))

    def _turn_between(self, start: Array, end: Array) -> Array:
        """By Gauss's quadrature."""
        middle, half = (start + end) / 2, (end - start) / 2
        rates = [
            weight * self._rate(middle + node * half) for node, weight in zip(_NODES, _WEIGHTS)
        ]
        return np.asarray(half * sum(rates))

    def arc(self, duration: float) -> Path:
        """The closed form, for each point on its own."""
        turn = abs(float(self._yaw(np.array([duration]))[0]))
        t = np.linspace(0, duration, min(_POINTS + math.ceil(20 * turn), 100_000))
        yaw = self._yaw(t)
        chord = self._distance(t) * np.sinc(yaw / (2 * np.pi))
        return Path(t, chord * np.cos(yaw / 2), chord * np.sin(yaw / 2), yaw, self.radius)

    def refined(self, duration: float) -> Path:
        """Halving the step of Simpson's rule leaves a fifteenth of the change as the error."""
        fastest = float(np.abs(self._rate(np.linspace(0, duration, 1025))).max())
        steps = max(_POINTS // 2, math.ceil(fastest * duration))  # a radian at most, or it aliases
        coarse = None
        while steps <= MAX_STEPS:
            path = self.simpson(np.linspace(0, duration, steps + 1))
            if coarse:
                change = np.hypot(path.x[::2] - coarse.x, path.y[::2] - coarse.y).max()
                if change / 15 < _TOLERANCE / 4:
                    return path
            coarse, steps = path, 2 * steps
        raise DiffOdomError(
            f"this path needs more than the limit of {MAX_STEPS:,} steps to be within "
            f"{_TOLERANCE:g} m; shorten the duration"
        )

    def simpson(self, t: Array) -> Path:
        def velocity(times: Array) -> Array:
            return np.asarray(self._speed(times) * np.exp(1j * self._yaw(times)))

        ends, middles = velocity(t), velocity((t[:-1] + t[1:]) / 2)
        steps = np.diff(t) / 6 * (ends[:-1] + 4 * middles + ends[1:])
        # Summed in extended precision, or a million roundings would use up the tolerance.
        z = np.concatenate([[0], np.cumsum(steps, dtype=np.clongdouble)]).astype(complex)
        return Path(t, z.real, z.imag, self._yaw(t), self.radius)

    def dead_reckon(self, t: Array, method: str) -> Path:
        poses = [Pose()]
        for forward, turn in zip(
            np.diff(self._distance(t)).tolist(), np.diff(self._yaw(t)).tolist()
        ):
            poses.append(advance(poses[-1], forward, turn, INTEGRATORS[method]))
        x, y, yaw = np.array(poses).T
        return Path(t, x, y, yaw, self.radius)


def _polynomial(name: str, speed: Speed, duration: float) -> Polynomial:
    coefficients = np.atleast_1d(np.asarray(speed, dtype=float))
    if coefficients.ndim != 1 or not 0 < len(coefficients) <= MAX_COEFFICIENTS:
        raise DiffOdomError(f"{name} must have from 1 to {MAX_COEFFICIENTS} coefficients")
    for coefficient in coefficients:
        require_finite(**{name: coefficient})
    if Polynomial(np.abs(coefficients))(duration) > LARGEST**2:
        raise DiffOdomError(f"{name} grows beyond any speed within the duration")
    return Polynomial(coefficients).trim()


def _sample_times(duration: float, step: float) -> Array:
    require_positive(step=step)
    steps = math.ceil(duration / step * (1 - 1e-12))
    if steps > MAX_STEPS:
        raise DiffOdomError(
            f"{steps:,} steps are more than the limit of {MAX_STEPS:,}; take a longer step"
        )
    return np.append(np.arange(steps) * float(step), duration)
