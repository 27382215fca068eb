"""One robust least-squares fit of all unknowns, under wide priors. It holds nothing fixed."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import chdtri, stdtrit

from diff_odom.core.model.arrays import Array, squared_distances
from diff_odom.tools.calibration.error_model import ErrorModel, Noise, usual_noise
from diff_odom.tools.calibration.increments import Increments
from diff_odom.tools.calibration.recording import Recording
from diff_odom.tools.calibration.unknowns import (
    BIAS_PRIOR,
    LAG_PRIOR,
    PRIOR,
    SHARED,
    SPIN,
    Geometry,
    Unknowns,
)

_SLACKS = (0.08, 0.04, 0.02, 0.01)  # shares of each increment that count as noise, step by step
_ROUNDS = 5  # of learning the noise, after those
_OUTLIER = 0.01  # the chance of so large an error
_NOISE_PRIOR = 2.0  # the standard deviation of each variance's logarithm
_PRECISION = 1e-5  # m and rad; nothing is taken to be known better
_NUDGE = 1e-6
_LAG_NUDGE = 0.02  # s; long enough to smooth over the ticks
_BLOCKS = 10


class Spread(NamedTuple):
    """Covariances of the geometry, scaled so that a variance's root is a 95% half-width."""

    by_noise: Array
    by_scatter: Array  # of fits that each leave one block out: a jackknife
    of_reference: Array  # from what the reference cannot know of itself

    def width(self, slopes: Array) -> float:
        """Of a value that changes by these slopes with the geometry."""
        by_noise, by_scatter, of_reference = (slopes @ each @ slopes for each in self)
        return float(np.sqrt(max(by_noise, by_scatter, 0.0) + of_reference))

    @property
    def with_spin(self) -> Array:
        """How each unknown moves with the spin."""
        return np.asarray(self.by_noise[SPIN] / self.by_noise[SPIN, SPIN])

    def at_spin(self, geometry: Geometry, spin: float) -> Geometry:
        """What a fit that gave this geometry gives if the spin is fixed."""
        moved = geometry + self.with_spin * (spin - geometry.spin)
        return Geometry(*moved.tolist())._replace(spin=spin)

    def plus(self, covariance: Array) -> "Spread":
        return self._replace(of_reference=self.of_reference + covariance)


class Fit(NamedTuple):
    unknowns: Unknowns
    noise: Noise
    weights: Array  # of each increment: 1, or less for an outlier
    spread: Spread
    block_starts: Array  # s; of equal parts of the motion
    left_out: list[Geometry]  # the fit without each of those


class Problem:
    """`repeats`: how often the increments go over the same motion."""

    def __init__(
        self,
        recording: Recording,
        increments: Increments,
        repeats: int = 1,
        prior: Geometry = PRIOR,
    ) -> None:
        self._recording = recording
        self._increments = increments
        self._repeats = repeats
        self._usual_noise = usual_noise(recording)
        drives = np.ones(len(recording.names))
        bias = _PRECISION**2 if recording.has_positions else BIAS_PRIOR
        self._prior = Unknowns(prior, LAG_PRIOR * drives, bias * drives).vector() ** -2.0

    def approach(self, guess: Unknowns) -> Unknowns:
        """From afar: allow much noise at first, so that only gross errors are outliers."""
        model = ErrorModel(self._recording, self._increments, guess)
        unknowns = guess
        for slack in _SLACKS:
            errors = self._increments.errors(self._recording, unknowns)
            more, _ = self._robust_covariance(model, self._usual_noise, errors, slack)
            white, _ = model.whiten(
                self._usual_noise, more, self._linearised(self._increments, unknowns, errors)
            )
            unknowns = unknowns.plus(self._step(white, unknowns, guess))
        return unknowns

    def solve(self, guess: Unknowns) -> Fit:
        unknowns, noise = self.approach(guess), self._usual_noise
        model = ErrorModel(self._recording, self._increments, unknowns)
        for done in range(_ROUNDS):
            errors = self._increments.errors(self._recording, unknowns)
            slack = 0.0 if done else _SLACKS[-1]
            more, weights = self._robust_covariance(model, noise, errors, slack)
            if done:
                noise = self._likeliest_noise(model, noise, more, errors)
            # Slopes taken at wrong stamps share their error, which would shrink scale and gain.
            retimed = self._increments.delayed(*model.stamp_errors(noise, more, errors))
            white, _ = model.whiten(noise, more, self._linearised(retimed, unknowns, errors))
            step = self._step(white, unknowns, guess)
            unknowns = unknowns.plus(step)
        return Fit(unknowns, noise, weights, *self._spread(white, step, unknowns))

    def weigh(self, guess: Unknowns, noise: Noise, count: int) -> tuple[Unknowns, Array, float]:
        """One step for a few measurements, of which none can be spared and no noise be learnt.

        Only the first `count` unknowns are free. Also returns their covariance, and chi squared.
        """
        errors = self._increments.errors(self._recording, guess)
        model = ErrorModel(self._recording, self._increments, guess)
        columns = self._linearised(self._increments, guess, errors)
        white, _ = model.whiten(noise, self._increments.covariance, columns)
        slopes = white[:, :count]
        misses = white[:, -1]
        prior = self._prior[:count]
        start = guess.vector()[:count]
        covariance = np.linalg.inv(slopes.T @ slopes + np.diag(prior))
        step = covariance @ (slopes.T @ misses - prior * start)
        chi_squared = np.sum((misses - slopes @ step) ** 2) + prior @ (start + step) ** 2
        return (
            guess.plus(np.pad(step, (0, len(self._prior) - count))),
            covariance,
            float(chi_squared),
        )

    def _linearised(self, increments: Increments, unknowns: Unknowns, errors: Array) -> Array:
        """A column for each unknown with its effect on the prediction, and one with the errors."""
        recording = self._recording

        def slope(nudge: Array, size: float) -> Array:
            high, low = (increments.by_wheels(recording, unknowns.plus(n)) for n in (nudge, -nudge))
            return np.asarray((high - low).reshape(-1, 1) / (2 * size))

        drives = len(recording.names)
        kinds = np.repeat(np.eye(SHARED + 2), [1] * SHARED + [drives] * 2, axis=1)
        *of_geometry, of_lags, of_biases = kinds
        drive = np.repeat(recording.drive_at(increments.start), 3)
        own_drive = drive[:, None] == np.arange(drives)
        return np.hstack(
            [
                *(slope(_NUDGE * each, _NUDGE) for each in of_geometry),
                slope(_LAG_NUDGE * of_lags, _LAG_NUDGE) * own_drive,
                slope(_NUDGE * of_biases, _NUDGE) * own_drive,
                errors.reshape(-1, 1),
            ]
        )

    def _robust_covariance(
        self, model: ErrorModel, noise: Noise, errors: Array, slack: float
    ) -> tuple[Array, Array]:
        """What to add to the model's covariance, and the weights: dynamic covariance scaling."""
        increments, separation = self._increments, self._recording.separation
        allowed = slack * increments.lengths(increments.motion, separation)[:, None, None]
        more = increments.covariance + allowed**2 * np.diag([1, 1, separation**-2])
        more += _PRECISION**2 * np.eye(3)
        total = model.covariance(noise) + more
        squares = squared_distances(errors, total)
        seen = 3 if self._recording.has_positions else 1
        if not slack:  # the noise may still be far more than has been learnt so far
            squares /= max(np.median(squares) / chdtri(seen, 0.5), 1.0)
        inflation = np.clip(squares / chdtri(seen, _OUTLIER), 1.0, 1e4) ** 2
        return more + total * (inflation[:, None, None] - 1), 1 / inflation

    def _likeliest_noise(
        self, model: ErrorModel, start: Noise, more: Array, errors: Array
    ) -> Noise:
        usual = np.log(self._usual_noise)

        def surprise(logs: Array) -> float:
            white, volume = model.whiten(Noise(*np.exp(logs)), more, errors.reshape(-1, 1))
            of_errors = (volume + np.sum(white**2) / 2) / self._repeats
            return float(of_errors + np.sum(((logs - usual) / _NOISE_PRIOR) ** 2) / 2)

        bounds = [(each - 12, each + 9) for each in usual]
        found = minimize(
            surprise, np.log(start), bounds=bounds, options={"maxiter": 8, "eps": 1e-5}
        )
        return Noise(*np.exp(found.x).tolist())

    def _step(self, white: Array, unknowns: Unknowns, guess: Unknowns) -> Array:
        """Of Gauss and Newton. The priors lie about the given geometry, and the guessed lag."""
        slopes, errors = white[:, :-1], white[:, -1]
        centre = guess._replace(geometry=Geometry(yaw=guess.geometry.yaw), biases=0 * guess.biases)
        pull = self._prior * (centre.vector() - unknowns.vector())
        information = slopes.T @ slopes / self._repeats + np.diag(self._prior)
        return np.linalg.solve(information, slopes.T @ errors / self._repeats + pull)

    def _spread(
        self, white: Array, step: Array, unknowns: Unknowns
    ) -> tuple[Spread, Array, list[Geometry]]:
        slopes = white[:, :-1] / np.sqrt(self._repeats)
        errors = white[:, -1] / np.sqrt(self._repeats) - slopes @ step
        information = slopes.T @ slopes + np.diag(self._prior)
        starts = np.sort(self._increments.start)
        count = int(np.clip(len(starts) // self._repeats, 1, _BLOCKS))
        block_starts = np.array([part[0] for part in np.array_split(starts, count)])
        block = np.repeat(np.searchsorted(block_starts, self._increments.start, "right") - 1, 3)
        shifts = np.zeros((count, len(step)))
        for index in range(count):
            own, own_errors = slopes[block == index], errors[block == index]
            shifts[index] = -np.linalg.solve(information - own.T @ own, own.T @ own_errors)
        by_noise = np.linalg.inv(information)[:SHARED, :SHARED]
        by_scatter = (shifts.T @ shifts)[:SHARED, :SHARED] * (count - 1) / count
        to_95 = stdtrit(max(count - 1, 1), 0.975) ** 2
        spread = Spread(by_noise * to_95, by_scatter * to_95, np.zeros_like(by_noise))
        return spread, block_starts, [unknowns.plus(shift).geometry for shift in shifts]
