"""A Kalman filter whose steps each concern a few states. A row gives their weights by index."""

import numpy as np

Row = dict[int, float]


class Kalman:
    def __init__(self, means: list[float], deviations: list[float]) -> None:
        self.mean = means
        self.covariance = np.diag(np.square(deviations))

    def variance(self, state: int) -> float:
        return float(self.covariance[state, state])

    def add_noise(self, state: int, variance: float) -> None:
        self.covariance[state, state] += variance

    def assign(self, state: int, value: float, row: Row, noise: float = 0.0) -> None:
        """The state becomes `value`, whose error is `row` times the present errors, plus noise."""
        shared, variance = self._project(row)
        shared[state] = variance + noise
        self.covariance[state] = self.covariance[:, state] = shared
        self.mean[state] = value

    def observe(self, row: Row, innovation: float, noise: float, gate: float, held: slice) -> bool:
        """False, and nothing changes, beyond `gate` standard deviations.

        The `held` states are never corrected, so their uncertainty stays.
        """
        shared, variance = self._project(row)
        variance += noise
        if innovation**2 > gate**2 * variance:
            return False
        gain = shared / variance
        reduction = np.outer(gain, shared)
        gain[held] = reduction[held, held] = 0.0
        self.covariance -= reduction
        self.mean[:] = (self.mean + gain * innovation).tolist()
        return True

    def _project(self, row: Row) -> tuple[np.ndarray, float]:
        """The covariance of each state with the row's sum, and that sum's variance."""
        weights = np.zeros(len(self.mean))
        for state, weight in row.items():
            weights[state] = weight
        shared = self.covariance @ weights
        return shared, float(weights @ shared)
