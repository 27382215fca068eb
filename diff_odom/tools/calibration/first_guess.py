"""A rough geometry from short pieces, however far off the given one is."""

import itertools
from typing import NamedTuple

import numpy as np

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import Array, turns, wrap_angles
from diff_odom.tools.calibration.increments import Increments, in_motion
from diff_odom.tools.calibration.recording import Recording
from diff_odom.tools.calibration.unknowns import Geometry

_GAINS = np.linspace(-1.4, 1.4, 71)  # logarithms: a quarter to four times
_MAX_PIECES = 600  # are plenty
_ARCS = 4  # for each separation of travel in a piece
_STALL_SHARE = 0.15  # of the wheels' motion; a robot that makes less is stuck
_MIN_MISFIT_RATIO = 3.0  # times smaller must the misfit of another wiring be,
_MIN_PIECES = 3  # on so many pieces; fewer fit almost any wiring
_MAX_MISFIT = 0.7  # a misfit, as a share of the way
_MAX_SCALE_FACTOR = 5.0  # no radius is wrong by a larger factor
NO_FIT = (
    "the reference does not follow the wheels under any geometry. It needs positions in metres, "
    "z up, and angles in radians, not degrees (a gyro: rad/s); or else the wheels mostly slip"
)


class Wiring(NamedTuple):
    left_inverted: bool = False
    right_inverted: bool = False
    swapped: bool = False


class _Fit(NamedTuple):
    misfit: float
    geometry: Geometry
    wiring: Wiring


def first_guess(recording: Recording, pieces: Increments, lags: Array) -> Geometry:
    """Raises if the wheels are swapped or inverted, which no multiplier should hide."""
    search = _Search(recording, pieces, lags)
    wirings = sorted(itertools.product((False, True), repeat=3), key=sum)
    fits = [search.best(Wiring(*wiring)) for wiring in wirings]
    as_wired, least = fits[0], min(fit.misfit for fit in fits)
    if least > _MAX_MISFIT:
        raise DiffOdomError(NO_FIT)
    if as_wired.misfit > _MIN_MISFIT_RATIO * least and len(pieces) >= _MIN_PIECES:
        # Of the wirings that explain the drive, one that faces forward, with the fewest changes.
        nearly_best = [fit for fit in fits if fit.misfit <= 1.2 * least]
        best = min(nearly_best, key=lambda fit: abs(fit.geometry.yaw) > np.pi / 2)
        raise DiffOdomError(_advice(best.wiring, recording.has_positions))
    scale = np.exp(as_wired.geometry.scale)
    if not 1 / _MAX_SCALE_FACTOR < scale < _MAX_SCALE_FACTOR:
        cause = "Its positions must be in metres, not millimetres"
        if recording.scans:
            cause = "The lidar may see too few walls"
        raise DiffOdomError(
            f"the reference moves {scale:.3g} times as far as the wheels. {cause}; also check "
            "wheel_radius and ticks_per_revolution"
        )
    return as_wired.geometry


def turns_the_other_way(recording: Recording, pieces: Increments, lags: Array) -> bool:
    """As a lidar does that is upside down."""
    search = _Search(recording, pieces, lags)
    return search.best(Wiring(swapped=True)).misfit < 0.8 * search.best(Wiring()).misfit


class _Search:
    def __init__(self, recording: Recording, pieces: Increments, lags: Array) -> None:
        self._separation = recording.separation
        self._drive = recording.settings.drive
        pieces = _without_stalls(recording, pieces, lags)
        self._pieces = pieces = pieces.where(
            np.arange(0, len(pieces), 1 + len(pieces) // _MAX_PIECES)
        )
        self._length = pieces.rolled(recording, lags)
        arcs = np.clip(_ARCS * np.median(self._length) / self._separation, 2, 200)
        times = np.linspace(pieces.start, pieces.end, int(arcs) + 1, axis=1)
        self._left, self._right = np.diff(recording.travel_at(recording.wheel_time(times, lags)))

    def best(self, wiring: Wiring) -> _Fit:
        left = -self._left if wiring.left_inverted else self._left
        right = -self._right if wiring.right_inverted else self._right
        if wiring.swapped:
            left, right = right, left
        forward = (left + right) / 2
        turn = turns(self._drive, left, right)
        tries = [self._with_gain(gain, forward, turn) for gain in _GAINS.tolist()]

        def score(each: tuple[Array, Geometry]) -> float:
            """The logarithm prefers a geometry that some pieces fit well to one that none does."""
            shares, geometry = each
            return float(np.log(shares + 0.03).mean()) + abs(geometry.gain) / 100

        shares, geometry = min(tries, key=score)
        return _Fit(float(shares.mean()) + 0.005, geometry, wiring)

    def _with_gain(self, gain: float, forward: Array, turn: Array) -> tuple[Array, Geometry]:
        """Each piece's miss as a share of its length. The scale and the place follow linearly."""
        pieces = self._pieces
        length = self._length
        seen = self._pieces.sees_position
        turn = turn * np.exp(gain)
        yaw = np.cumsum(turn, axis=1)
        moved = (forward * np.exp(1j * (yaw - turn / 2))).sum(axis=1)
        turned = yaw[:, -1]
        miss = self._separation * np.abs(wrap_angles(pieces.turned - turned))
        along, lever = 1 + 0j, 0j
        if seen.any():
            along, lever, off = _place(moved[seen], turned[seen], pieces.moved[seen], length[seen])
            miss[seen] += off
        place = lever * abs(along) / along
        geometry = Geometry(
            float(np.log(abs(along))), gain, x=place.real, y=place.imag, yaw=-float(np.angle(along))
        )
        # No piece may weigh more than its length, or one jump of the reference would decide.
        return np.minimum(miss / length, 1.0), geometry


def _without_stalls(recording: Recording, pieces: Increments, lags: Array) -> Increments:
    """The pieces in which the robot moves. Any geometry would fit the others."""
    separation = recording.separation
    rolled = pieces.rolled(recording, lags)
    times = pieces.wheel_times(recording, lags)
    left, right = np.diff(recording.travel_at(times), axis=1)[:, 0]
    claimed = np.abs(left + right) / 2 * pieces.sees_position + np.abs(right - left)
    stalled = pieces.lengths(pieces.motion, separation) < _STALL_SHARE * claimed
    stalled &= (claimed > rolled / 2) & (rolled < 3 * separation)  # a longer one may be a loop
    moving = in_motion(rolled)
    if stalled[moving].mean() > 0.9:  # then the wheels' unit is wrong
        return pieces.where(moving)
    return pieces.where(moving & ~stalled)


def _place(
    moved: Array, turned: Array, truth: Array, length: Array
) -> tuple[complex, complex, Array]:
    """The a and b of: truth = a * moved + b * (exp(i turned) - 1); and each piece's miss."""
    rows = np.column_stack([moved, np.exp(1j * turned) - 1])
    drives = np.any(np.abs(moved) > length / 4)
    weights = 1 / length**2
    pull = np.diag([1e-9 if drives else 1e9, 1e-3])
    for _ in range(4):
        weighted = rows.conj().T * weights
        along, lever = np.linalg.solve(weighted @ rows + pull, weighted @ truth + pull[0])
        miss = np.abs(truth - rows @ (along, lever)) / abs(along)
        weights = 1 / (length**2 + (miss / (2 * np.median(miss / length) + 0.01)) ** 2)
    return complex(along), complex(lever), miss


def _advice(wiring: Wiring, has_positions: bool) -> str:
    faults, cures = [], []
    for inverted, side in ((wiring.left_inverted, "left"), (wiring.right_inverted, "right")):
        if inverted:
            faults.append(f"the {side} encoder is inverted")
            cures.append(f"change invert_{side}_encoder")
    if wiring.swapped:
        faults.append("the sides are swapped")
        cures.append("exchange left_wheel_names and right_wheel_names (or a table's columns)")
    other = "" if has_positions else " (or the IMU is dead, or upside down: invert_imu)"
    return (
        f"the drive fits the reference only if {' and '.join(faults)}{other}; "
        f"{' and '.join(cures)}, and calibrate again"
    )
