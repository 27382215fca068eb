"""The geometry from what a tape measure shows. Each reading is an increment with one known part."""

import cmath
import dataclasses
import math
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.core.model.covariance import Z_95
from diff_odom.tools.calibration.calibrate import Calibration
from diff_odom.tools.calibration.error_model import NO_NOISE, Noise
from diff_odom.tools.calibration.fit import Problem
from diff_odom.tools.calibration.increments import UNSEEN, Increments
from diff_odom.tools.calibration.recording import Recording
from diff_odom.tools.calibration.unknowns import PRIOR, Geometry, Unknowns

# Standard deviations of a robot whose lengths were measured with a ruler, and which may skid.
USUAL = PRIOR._replace(scale=0.04, veer=0.015)
_TAPE_ERROR = 0.003  # m
_ANGLE_ERROR = math.radians(2)
_BY_WHEELS = NO_NOISE._replace(wheel=1e-6, slip=5e-6, forward=5e-6, scrub=2e-5)
_BY_GYRO = NO_NOISE._replace(wheel=1e-7, slip=1e-5, forward=5e-6, scrub=1e-6)
_GYRO_ERROR = 0.03  # of its scale
_GYRO_VEER = 0.002  # rad/m that are left of its bias
_SKID_SCALE = 0.12  # the share by which a separation is wider at which the scrub doubles
# A first turn is taken as 0.38 to 1.38 of the wheels' one, as a skid-steer makes only about half.
_FIRST_GAIN = math.log(0.88)
_FREE = 3  # the scale, the gain and the veer
_STEPS = 4


class Quantity(Enum):
    """Of the left wheel against its mark on the floor, or of the robot against a line."""

    DISTANCE = auto()  # m
    SIDEWAYS = auto()  # m to the robot's left
    ANGLE = auto()  # rad to the left


class Reading(NamedTuple):
    quantity: Quantity
    start: float  # s on the wheels' clock, when the mark was made
    end: float
    value: float


class TapeFit(NamedTuple):
    geometry: Geometry
    intervals: Geometry  # 95% half-widths
    chi_squared: float
    gyro_factor: float | None = None  # the true turn over the gyro's
    gyro_width: float = 0.0


def fit_tape(
    recording: Recording,
    readings: Sequence[Reading],
    to_gyro: Calibration | None,
    prior: Geometry = PRIOR,
) -> TapeFit:
    """`to_gyro` is the same recording's calibration against its gyro.

    The gyro then gives the path's turns, so that the wheels' slip in them does not matter.
    """
    if to_gyro is None:
        return _fit(recording, readings, _BY_WHEELS, prior)
    prior = prior._replace(gain=_GYRO_ERROR, veer=_GYRO_VEER * recording.separation)
    tape = _fit(_turned_by_gyro(to_gyro), readings, _BY_GYRO, prior)
    wheels = to_gyro.determined.geometry
    widths = to_gyro.determined.intervals
    factor = math.exp(tape.geometry.gain)
    geometry = Geometry(
        tape.geometry.scale, wheels.gain + tape.geometry.gain, wheels.veer * factor, wheels.spin
    )
    intervals = tape.intervals._replace(veer=widths.veer)
    return TapeFit(geometry, intervals, tape.chi_squared, factor, tape.intervals.gain)


def expected(recording: Recording, reading: Reading, geometry: Geometry) -> float:
    """Its value by the wheels."""
    none = np.zeros(len(recording.names))
    unknowns = Unknowns(geometry._replace(y=recording.settings.wheel_separation / 2), none, none)
    start, end = np.array([[reading.start], [reading.end]]) - recording.clocks[-1]
    (motion,) = Increments(start, end, np.zeros(0), np.zeros(0)).by_wheels(recording, unknowns)
    value = float(_direction(reading.quantity, motion) @ motion)
    return math.remainder(value, math.tau) if reading.quantity is Quantity.ANGLE else value


def _fit(
    recording: Recording, readings: Sequence[Reading], noise: Noise, prior: Geometry
) -> TapeFit:
    none = np.zeros(len(recording.names))
    unknowns = Unknowns(Geometry(y=recording.settings.wheel_separation / 2), none, none)
    # Whole turns do not show in an angle, so each reading builds on those before it.
    quantities = [each.quantity for each in readings]
    for count, quantity in enumerate(quantities, 1):
        if quantity is Quantity.ANGLE and quantity not in quantities[: count - 1]:
            unknowns = unknowns._replace(geometry=unknowns.geometry._replace(gain=_FIRST_GAIN))
        for _ in range(_STEPS):
            increments = _increments(recording, readings[:count], unknowns)
            problem = Problem(recording, increments, prior=prior)
            unknowns, covariance, chi_squared = problem.weigh(
                unknowns, _with_skid(noise, recording, unknowns), _FREE
            )
    scatter = max(chi_squared / max(len(readings) - _FREE, 2), 1.0)
    widths = Z_95 * np.sqrt(np.diag(covariance) * scatter)
    return TapeFit(unknowns.geometry._replace(y=0.0), Geometry(*widths.tolist()), chi_squared)


def _with_skid(noise: Noise, recording: Recording, unknowns: Unknowns) -> Noise:
    """The more a robot skids in its turns, the less each is like the next."""
    widening = math.log(recording.settings.wheel_separation_multiplier) - unknowns.geometry.gain
    factor = 1 + (widening / _SKID_SCALE) ** 2
    return noise._replace(scrub=noise.scrub * factor, slip=noise.slip * math.sqrt(factor))


def _increments(
    recording: Recording, readings: Sequence[Reading], unknowns: Unknowns
) -> Increments:
    """What a reading does not show is as the wheels predict it, and has no weight."""
    start, end = np.array([(each.start, each.end) for each in readings]).T - recording.clocks[-1]
    motion = Increments(start, end, np.zeros(0), np.zeros(0)).by_wheels(recording, unknowns)
    covariance = np.zeros((len(readings), 3, 3))
    for index, reading in enumerate(readings):
        direction = _direction(reading.quantity, motion[index])
        error = _ANGLE_ERROR if reading.quantity is Quantity.ANGLE else _TAPE_ERROR
        motion[index] += direction * (reading.value - direction @ motion[index])
        along = np.outer(direction, direction)
        covariance[index] = error**2 * along + UNSEEN * (np.eye(3) - along)
    return Increments(start, end, motion, covariance)


def _direction(quantity: Quantity, motion: Array) -> Array:
    x, y, yaw = motion
    if quantity is Quantity.ANGLE:
        return np.array([0.0, 0.0, 1.0])
    angle = cmath.phase(complex(x, y)) if quantity is Quantity.DISTANCE else yaw + math.pi / 2
    return np.array([math.cos(angle), math.sin(angle), 0.0])


def _turned_by_gyro(calibration: Calibration) -> Recording:
    """Wheels that roll as far as the real ones, and turn as the gyro does."""
    recording = calibration.fitted.recording
    unknowns = calibration.fitted.fit.unknowns
    time, angle, _ = recording.gyro.T
    angle = np.interp(recording.time + unknowns.lags[-1], time, angle - unknowns.biases[-1] * time)
    widening = recording.settings.wheel_separation_multiplier / math.exp(unknowns.geometry.gain)
    settings = dataclasses.replace(
        recording.settings, spin_separation_multiplier=1.0, wheel_separation_multiplier=widening
    )
    forward = (recording.left + recording.right) / 2
    swing = angle * settings.separation / 2
    return dataclasses.replace(
        recording, settings=settings, left=forward - swing, right=forward + swing
    )
