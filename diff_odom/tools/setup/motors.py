"""Which way a board's motors drive the robot, and how fast. Efforts are as in `wiring`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import Array
from diff_odom.tools.setup.interfaces import User
from diff_odom.tools.setup.pilot import Pilot, Twist
from diff_odom.tools.setup.questions import ask_choice, ask_number
from diff_odom.tools.setup.sensors import Motion, Wheels

# The directions of the left and the right wheel.
_MOVES = {"forward": (1, 1), "backward": (-1, -1), "left": (-1, 1), "right": (1, -1)}
_TRAVEL = 0.15  # m of each wheel, in a move that shows its direction
_CRAWL = 0.07  # m/s
_MAX_MOVE_TIME = 5.0  # s
_SPEED_INTERVAL = 0.2  # s over which the speed is measured,
_GROWTH = 1.07  # and the factor by which a slow wheel's effort then grows
_MIN_TURN_SHARE = 0.3  # of what the wheels would make on the spot
_MAX_SCALE_ERROR, _MAX_SCALE_ERROR_BY_EYE = 1.8, 2.6  # factors
_RUN_TIME, _SETTLING_TIME = 1.0, 0.5  # s at each duty
_BRISK = 0.14  # m/s; no faster run is needed
_AS_GIVEN = 0.15  # the share within which a given value stays


class MotorTests:
    """`asks_the_way`: without a place in TF, the lidar is not taken to face forward."""

    def __init__(
        self, pilot: Pilot, wheels: Wheels, user: User, top: float, asks_the_way: bool
    ) -> None:
        self._pilot = pilot
        self._wheels = wheels
        self._user = user
        self._top = top
        self._asks_the_way = asks_the_way
        self._straight = np.zeros(2)  # the efforts of a slow straight
        self.notes: list[str] = []

    def directions(self, starts: Array) -> tuple[tuple[int, int], tuple[int, int]]:
        """Of the left and the right wheel: with both efforts positive, and the second negative."""
        moves = []
        for signs in (np.array([1, 1]), np.array([1, -1])):
            mark = self._pilot.base.capture.mark
            before = self._wheels.rolled
            efforts = self._crawl(signs, starts, _TRAVEL)
            travel = float(np.abs(self._wheels.rolled - before).mean())
            moves.append(_MOVES[self._name(self._pilot.sensors.motion_since(mark), travel)])
            self._crawl(-signs, starts, travel)
            if sum(moves[-1]):
                self._straight = signs * efforts.mean()
        if bool(sum(moves[0])) == bool(sum(moves[1])):
            raise DiffOdomError(
                "of the two moves, one must have been straight and the other a turn; check that "
                "both wheels grip, and that wheel_radius and ticks_per_revolution are right"
            )
        return moves[0], moves[1]

    def duty_parameters(self, given: Mapping[str, Any]) -> dict[str, float]:
        """From a line through the speeds at a few duties, to and fro."""
        efforts = self._straight
        duties = list[float]()
        speeds = list[float]()
        while len(duties) < 2 or (speeds[-1] < _BRISK and duties[-1] < self._top):
            duties.append(abs(efforts[0]))
            speeds.append(self._speed_at(efforts))
            efforts = -np.sign(efforts) * min(duties[-1] + min(0.1, duties[-1] / 5), 1.0)
        slope, offset = np.polyfit(duties, speeds, 1)
        if slope <= 0:
            raise DiffOdomError(
                "more duty made the wheels no faster; check max_duty and the battery"
            )
        found = {
            "min_duty": max(-offset / slope, 0.0) * given.get("max_duty", 1.0),
            "max_wheel_speed": (slope + offset) / self._wheels.settings.radius(),
        }
        return {
            name: float(f"{value:.3g}")
            for name, value in found.items()
            if not abs((given.get(name) or -1) - value) <= _AS_GIVEN * value
        }

    def _twist(self, efforts: Array) -> Twist:
        return self._pilot.drive.body_motion(*efforts.tolist())

    def _crawl(self, signs: Array, starts: Array, travel: float) -> Array:
        """Each effort grows until its wheel crawls. Returns them."""
        wheels, efforts = self._wheels, starts / 2
        start = last = wheels.rolled
        measured = 0.0

        def twist_at(elapsed: float) -> Twist | None:
            nonlocal efforts, last, measured
            if elapsed - measured > _SPEED_INTERVAL:
                speeds = np.abs(wheels.rolled - last) / (elapsed - measured)
                growth = np.where(
                    speeds < _CRAWL, np.where(efforts < starts * 0.8, 1.2, _GROWTH), 1.0
                )
                efforts = np.minimum(efforts * growth, self._top)
                last, measured = wheels.rolled, elapsed
            is_there = np.abs(wheels.rolled - start).mean() > travel
            return None if is_there else self._twist(signs * efforts)

        self._pilot.steer(twist_at, _MAX_MOVE_TIME)
        return efforts

    def _speed_at(self, efforts: Array) -> float:
        samples: list[tuple[float, Array]] = []

        def twist_at(elapsed: float) -> Twist:
            if elapsed > _SETTLING_TIME:
                samples.append((self._wheels.time, self._wheels.rolled))
            return self._twist(efforts)

        self._pilot.steer(twist_at, _RUN_TIME, rest=0.4)
        if self._pilot.was_blocked or samples[-1][0] <= samples[0][0]:
            raise DiffOdomError("it has no room to try its motors; put it in the open")
        (start, before), (end, after) = samples[0], samples[-1]
        return float(np.abs(after - before).mean() / (end - start))

    def _name(self, motion: Motion, travel: float) -> str:
        """Of the move that the robot has just made."""
        moved, turned = motion
        if travel < _TRAVEL / 4:
            raise DiffOdomError("the robot hardly moves; put it in the open, and check its battery")
        if turned is None:
            question = "Did the robot just drive forward or backward, or turn left or right?"
            move = ask_choice(self._user, question, list(_MOVES))
            if sum(_MOVES[move]):  # a wrong radius would make every later leg too long
                guess = ask_number(self._user, "By eye, about how far?", "cm", 0, 1000)
                require_scale(guess / 100 / travel, _MAX_SCALE_ERROR_BY_EYE)
            return move
        swing = abs(turned) * self._pilot.drive.separation / 2  # m of each wheel, on the spot
        is_a_turn = swing > (_MIN_TURN_SHARE * travel if moved is None else abs(moved) / 2)
        require_scale((swing if is_a_turn else abs(moved or 0)) / travel)
        if is_a_turn:
            return "left" if turned > 0 else "right"
        has_a_place = self._pilot.sensors.lidar_by_tf is not None
        if (
            moved is None
            or abs(moved.real) < abs(moved.imag)
            or (self._asks_the_way and not has_a_place)
        ):
            return ask_choice(
                self._user, "Did the robot just drive forward or backward?", ["forward", "backward"]
            )
        if not has_a_place:
            self.notes.append("TF does not have the lidar, so its x axis was taken for the front.")
        return "forward" if moved.real > 0 else "backward"


def require_scale(factor: float, most: float = _MAX_SCALE_ERROR) -> None:
    """Of the motion that was seen, over that which was meant."""
    if factor > most:
        raise DiffOdomError(
            f"the robot moves {factor:.2g} times as far as it should. Check wheel_radius and "
            "wheel_separation, which are in metres, and ticks_per_revolution"
        )
