"""Rough lengths from whole moves, rest to rest, in which no delay matters."""

import cmath
import math

import numpy as np

from diff_odom.tools.setup.lengths import Lengths, agree
from diff_odom.tools.setup.pilot import End, Move
from diff_odom.tools.setup.surroundings import Mounting

EYE = 1.6  # the factor within which a distance is guessed by eye, or a base follows its commands
_FASTEST_CRAWL = 1.6  # times the pace; a strong motor that sticks goes no slower
_MIN_WAY, _MIN_TURN = 0.03, 0.25  # m and rad that a sensor measures


class _Ratio:
    """Of all that was seen, to the counts in it."""

    def __init__(self) -> None:
        self._seen = self._counts = 0.0

    def add(self, seen: float, counts: float) -> None:
        self._seen += abs(seen)
        self._counts += abs(counts)

    @property
    def value(self) -> float | None:
        return self._seen / self._counts if self._seen and self._counts else None


class Gauge:
    def __init__(self) -> None:
        self.follows_commands = False  # a base does, by lengths of its own
        self.by_eye: float | None = None  # m for a count
        self._metres, self._radians = _Ratio(), _Ratio()  # by the lidar or the gyro
        self._commanded_metres, self._commanded_radians = _Ratio(), _Ratio()

    def add(self, move: Move, mounting: Mounting, gyro: float | None) -> Mounting:
        """Returns the mounting, with what this move shows of it."""
        left, right = move.counts.tolist()
        metres, radians = move.commanded
        if move.end is End.SLIP or (metres and radians):
            return mounting
        moved, turned, is_sure = move.sighting or (0j, gyro or 0.0, False)
        rotation = cmath.exp(1j * turned)
        if metres:
            self._commanded_metres.add(metres, (left + right) / 2)
            moved += (mounting.axle or 0j) * (rotation - 1)
            if is_sure and abs(moved) > _MIN_WAY:
                self._metres.add(abs(moved) / np.sinc(turned / 2 / np.pi), (left + right) / 2)
                forward = moved / abs(moved) * cmath.exp(-0.5j * turned)
                return mounting._replace(forward=mounting.forward or forward)
            return mounting
        self._commanded_radians.add(radians, right - left)
        if abs(turned) > _MIN_TURN:
            self._radians.add(turned, right - left)
        if is_sure and abs(1 - rotation) > _MIN_TURN and mounting.axle is None:
            return mounting._replace(axle=moved / (1 - rotation))
        return mounting

    @property
    def by_witness(self) -> float | None:
        """The m for a count, roughly: by the lidar, a base's commands, or the eye."""
        by_commands = self._commanded_metres.value if self.follows_commands else None
        return self._metres.value or by_commands or self.by_eye

    def by_sensors(self) -> Lengths:
        metres, radians = self._metres.value, self._radians.value
        return Lengths(metres, metres / radians if metres and radians else None)

    def best(self, given: Lengths) -> Lengths:
        """For a fit to start from."""
        metres = self.by_witness
        if not self._metres.value and agree(metres, given.metres_per_count, EYE):
            metres = given.metres_per_count
        return Lengths(metres, metres and self.separation_for(metres, given))

    def cautious(self, given: Lengths, at_a_crawl: float) -> Lengths:
        """To drive by. With no lidar, the scale that makes each move the shortest.

        With the scale `at_a_crawl`, a board's crawl would pass for the pace.
        """
        metres, hint = self.by_witness or 1.0, given.metres_per_count
        if self._metres.value:
            return Lengths(metres, self.separation_for(metres, given))
        if agree(metres, hint, EYE):
            metres = max(metres, hint or 0.0)
        elif not self.follows_commands:
            metres = max(EYE * metres, min(hint or math.inf, _FASTEST_CRAWL * at_a_crawl))
        return Lengths(metres, self.separation_for(metres, given))

    def separation_for(self, metres: float, given: Lengths) -> float | None:
        if radians := self._radians.value:
            return metres / radians
        own = self.own_separation(metres)
        return own if own and not agree(own, given.separation, EYE) else given.separation

    def own_separation(self, metres: float) -> float | None:
        """By which a base turns a command into its wheels' speeds."""
        radians = self._commanded_radians.value
        return metres / radians if radians and self.follows_commands else None
