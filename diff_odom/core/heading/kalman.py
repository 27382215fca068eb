"""A Kalman filter whose steps each concern a few states. A row gives their weights by index."""

import numpy as np

Row = dict[int, float]


class Kalman:
    def __init__(self, size: int) -> None:
        self.mean = [0.0] * size
        self.covariance = np.zeros((size, size))
        self._identity = np.eye(size)

    def variance(self, state: int) -> float:
        return self.covariance.item(state, state)

    def add_noise(self, state: int, variance: float) -> None:
        self.covariance[state, state] += variance

    def restart(self, state: int, value: float = 0.0, variance: float = 0.0) -> None:
        """The state owes nothing to the others any more."""
        self.covariance[state] = self.covariance[:, state] = 0.0
        self.covariance[state, state] = variance
        self.mean[state] = value

    def propagate(self, rows: dict[int, Row]) -> None:
        """Each of these states' errors gains its row times the present errors."""
        transition = self._identity.copy()
        for state, row in rows.items():
            for other, weight in row.items():
                transition[state, other] += weight
        self.covariance = transition @ self.covariance @ transition.T

    def variance_of(self, row: Row) -> float:
        entry = self.covariance.item
        return sum(a * b * entry(i, j) for i, a in row.items() for j, b in row.items())

    def observe(self, row: Row, innovation: float, noise: float, held: slice = slice(0)) -> None:
        """The `held` states are never corrected, so their uncertainty stays."""
        shared = sum(weight * self.covariance[state] for state, weight in row.items())
        gain = shared / np.float64(self.variance_of(row) + noise)
        reduction = np.outer(gain, shared)
        reduction[held, held] = 0.0
        self.covariance -= reduction
        self.mean[:] = (self.mean + np.asarray(gain) * innovation).tolist()
