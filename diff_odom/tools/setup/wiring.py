"""Which encoder belongs to which motor of a board, and which way round both are."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings import loading
from diff_odom.core.settings.parameters import SIDE_COMMAND_TOPICS
from diff_odom.tools.check.preference import SIDES
from diff_odom.tools.setup.interfaces import User
from diff_odom.tools.setup.motors import MAX_EFFORT, BoardMotors, Motor
from diff_odom.tools.setup.pilot import End, Move, Pilot
from diff_odom.tools.setup.questions import ask_choice

_FIRST_DUTY, _FIRST_SPEED = 0.02, 0.001  # efforts
_PULSE_TIME = 0.4  # s
_PULSE_STEP = 0.02  # effort from one pulse to the next, and at most half of it
_UNWATCHED_EFFORT = 0.5  # beyond which somebody must look, if no lidar does
_RAMP = 0.05  # effort a second, and at most all of it
_MAX_DIFFERENCE = 0.15  # of the efforts at which two motors start
_RESERVE = 0.025  # effort above that at which a motor has started
_RUN_TIME, _RUN_CHANGES = 0.6, 6  # s and changes of its count, for which each motor runs alone
_BRISK_TIME = 1.8  # s within which those must come
_MAX_RUN_TIME = 8.0  # s from its first count
_COUNT_WAIT = 1.2  # s for which the highest effort waits for a count
_CREEP_TIME = 0.2  # s between counts; a slower wheel may only creep, as a skid-steer's does
_HOLD = 0.5  # of the effort that first gave a count: it holds a wheel, and does not turn it
_CLEAR_SHIFT, _CLEAR_TURN = 0.15, 0.8  # m or rad that no wheel makes without a tick
_MIN_TURN = 0.03  # rad that come with such a shift


def find_motors(pilot: Pilot, user: User) -> Iterator[list[Move]]:
    """Finds the effort that starts each. Yields its runs alone: each motor to and fro.

    A skid-steer drags its other side along, unless that pushes back a little. Which way that is,
    is unknown, so the runs can be had a second time, with the other.
    """
    motors = pilot.motors
    assert isinstance(motors, BoardMotors)
    level = _first_count(pilot, user, _FIRST_DUTY if motors.takes_duty else _FIRST_SPEED)
    for hold in (_HOLD * level, -_HOLD * level) if motors.takes_duty else (0.0,):
        yield _run_each(pilot, motors, level, hold)


def _run_each(pilot: Pilot, motors: BoardMotors, level: float, hold: float) -> list[Move]:
    pilot.base.capture.forget()  # only the runs are to be explained
    pilot.rest(0.4)
    runs, motors.wheels = [], []
    for socket in (0, 1):
        forward = _Run(pilot, socket, 0.8 * level, level + _MAX_DIFFERENCE, hold)
        runs.append(forward.drive(1))
        backward = _Run(pilot, socket, forward.effort, forward.effort + _RESERVE, hold)
        runs.append(backward.drive(-1))
        motors.wheels.append(Motor(socket, 1, _with_reserve(forward.starting_effort)))
    return runs


def wired(
    values: Mapping[str, Any], both: tuple[int, int], opposed: tuple[int, int]
) -> dict[str, Any]:
    """The parameters for the true sides and directions.

    `values` take the first motor for the left, and a positive effort for forward. `both` has the
    directions in which the left and the right wheel rolled when both efforts were positive, and
    `opposed` with the second negative.
    """

    def value(name: str) -> Any:
        return values.get(name, loading.DECLARED[name].default)

    is_swapped = both[0] != opposed[0]
    changes: dict[str, Any] = {}
    for side, other, direction in zip(SIDES, SIDES[::-1], both):
        found_as = other if is_swapped else side
        changes[f"invert_{side}_motor"] = direction < 0
        changes[f"invert_{side}_encoder"] = value(f"invert_{found_as}_encoder") != (direction < 0)
        changes[f"{side}_encoder"] = value(f"{found_as}_encoder")
        if not value("left_encoder") or value("output_type") == "JointState":
            changes[f"{side}_wheel_names"] = value(f"{found_as}_wheel_names")
    if is_swapped and value("output_type").endswith("MultiArray"):
        raise DiffOdomError("the array's first motor is the right one; exchange the motors' cables")
    if is_swapped and value("output_type") != "JointState":
        changes["output_topics"] = tuple(value("output_topics") or SIDE_COMMAND_TOPICS)[::-1]
    return changes


def _first_count(pilot: Pilot, user: User, effort: float) -> float:
    """The motors take turns, and each goes to and fro, so the robot stays where it is."""
    is_watched = bool(pilot.surroundings.topic)
    for socket, sign in itertools.cycle([(0, 1), (1, 1), (0, -1), (1, -1)]):
        move = pilot.pulse(_for_a_moment(_alone(socket, sign * effort)), rests=False)
        if move.changes:
            pilot.rest()
            return effort
        if _has_clearly_moved(pilot):
            raise _no_counts(socket, has_moved=True)
        effort += min(_PULSE_STEP, effort / 2)
        if effort > MAX_EFFORT:
            break
        if effort > _UNWATCHED_EFFORT and not is_watched:
            pilot.rest()
            if ask_choice(user, "Has a wheel turned so far?", ["yes", "no"]) == "yes":
                raise _no_counts(None, has_moved=True)
            is_watched = True
    raise _no_counts(None, has_moved=False)


class _Run:
    """One motor, whose effort grows to `most` while no counts come. The other gets `hold`."""

    def __init__(self, pilot: Pilot, socket: int, effort: float, most: float, hold: float) -> None:
        self.effort = self.starting_effort = effort
        self._pilot = pilot
        self._socket = socket
        self._most = most
        self._hold = hold
        self._elapsed = 0.0

    def drive(self, sign: int) -> Move:
        move = self._pilot.pulse(lambda elapsed: self._efforts(sign, elapsed), rests=True)
        if move.end is End.SILENCE:
            self._elapsed = 0.0
            return self.drive(sign)
        if move.end is End.OBSTACLE and not move.changes:
            raise DiffOdomError("it has no room to try its motors; put it in the open")
        if not move.changes:
            raise _no_counts(self._socket, _has_clearly_moved(self._pilot))
        return move

    def _efforts(self, sign: int, elapsed: float) -> tuple[float, float] | None:
        pilot, changes = self._pilot, self._pilot.changes()
        seconds, self._elapsed = elapsed - self._elapsed, elapsed
        running = pilot.now() - changes[0] if changes else 0.0
        is_brisk = sum(time > pilot.now() - _BRISK_TIME for time in changes) >= _RUN_CHANGES
        is_enough = is_brisk and running > _RUN_TIME
        if is_enough or running > _MAX_RUN_TIME or _has_clearly_moved(pilot, 2.0):
            return None
        if changes:  # its encoder is alive
            self._most = max(self._most, self.effort + _RESERVE)
        else:
            self.starting_effort = self.effort
        if not changes or pilot.raw.heard - changes[-1] > _CREEP_TIME:
            self.effort += min(_RAMP, self.effort) * seconds
        if self.effort > min(self._most, MAX_EFFORT) + _RAMP * _COUNT_WAIT:
            return None
        effort = min(self.effort, self._most)
        return _alone(
            self._socket, sign * (_with_reserve(effort) if changes else effort), -sign * self._hold
        )


def _with_reserve(effort: float) -> float:
    """At the effort that just starts it, a motor may creep too slowly to be seen."""
    return effort + min(_RESERVE, effort / 2)


def _for_a_moment(efforts: tuple[float, float]) -> Callable[[float], tuple[float, float] | None]:
    return lambda elapsed: efforts if elapsed < _PULSE_TIME else None


def _alone(socket: int, effort: float, other: float = 0.0) -> tuple[float, float]:
    return (other, effort) if socket else (effort, other)


def _has_clearly_moved(pilot: Pilot, factor: float = 1.0) -> bool:
    """One motor always turns the robot. A shift alone is a match that slid along a wall."""
    metres, radians = pilot.seen()
    has_shifted = metres > factor * _CLEAR_SHIFT and radians > _MIN_TURN
    return has_shifted or radians > factor * _CLEAR_TURN


def _no_counts(socket: int | None, has_moved: bool) -> DiffOdomError:
    motor = "a motor" if socket is None else f"the motor on the {SIDES[socket]} output"
    if has_moved:
        return DiffOdomError(
            f"{motor} moves the robot, and no encoder counts that. Check the encoders' plugs and "
            "their power, and that the firmware reads their pins"
        )
    return DiffOdomError(
        f"{motor} is driven, and no count follows. It may have no power, its wheel may be held, "
        "max_duty may be too low, or its encoder may be unplugged"
    )
