"""The first moves: which numbers are the wheels, which way they go, and about how far."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import Array
from diff_odom.core.model.frames import Transform, rotate
from diff_odom.tools.check.examination import identify_wheels
from diff_odom.tools.check.report import Report, in_words
from diff_odom.tools.observation.observation import Series
from diff_odom.tools.setup import wiring
from diff_odom.tools.setup.interfaces import Output, User
from diff_odom.tools.setup.lengths import Lengths
from diff_odom.tools.setup.motors import BoardMotors, TwistMotors
from diff_odom.tools.setup.pace import Leg
from diff_odom.tools.setup.pilot import End, Move, Pilot
from diff_odom.tools.setup.questions import ask_choice, ask_number
from diff_odom.tools.setup.robot import Robot
from diff_odom.tools.setup.sensors import Wheels, gyro_turn

# The directions of the left and the right wheel.
_MOVES = {"forward": (1, 1), "backward": (-1, -1), "left": (-1, 1), "right": (1, -1)}
_AGAIN = "again"  # for a move that was too small to be seen
_PROBE_TIME, _MAX_PROBE_TIME = 2.0, 6.0  # s; the longer if the counts are coarse
_PROBE_CHANGES = 8  # of the counts
_PROBE_MOTION = 0.25, 1.2  # m or rad that are enough
_SHARES_OF_TURN_RATE = (0.5, 1.0, 1.6)  # a small base may not turn at the first
_VISIBLE_MOTION = 0.06, 0.3  # m or rad that show a direction,
_VISIBLE_TIME = 2.0  # or s of a crawl, to a person
_MIN_VISIBLE_SHARE = 0.4  # of that motion; after less, the next crawl is faster
_MIN_SHARE_OF_COUNTS = 0.25  # of the slower wheel in a crawl, against the faster
_MAX_SPEEDUP, _SPEEDUP_BY_EYE = 20.0, 3.0
_MAX_CRAWLS = 6
_ROOM_TRIES = 3  # directions in which it looks for room
_PROVISIONAL_SEPARATION = 0.4  # m
_MIN_GYRO_TURN, _MAX_GYRO_TURN = 0.15, 12.0  # rad in one move; more are degrees
_WAYS_OF_THE_RUNS = [(0.1, -1.0), (-0.1, 1.0), (0.1, 1.0), (-0.1, -1.0)]  # the first as the left
_RESPONSE = 0.15  # s by which the check expects a robot to follow
# What each witness of a turn's direction counts. One alone that may be mirrored is 2.
_COMMANDS, _SENSOR, _LIDAR_IN_TF = 3, 2, 4


class Probe:
    """What it finds, the `robot` learns."""

    def __init__(self, pilot: Pilot, user: User, robot: Robot, knows_the_radius: bool) -> None:
        self.pilot = pilot
        self._user = user
        self._robot = robot
        self._knows_the_radius = knows_the_radius
        self._moves: list[Move] = []  # of a base, until its wheels are known
        self._way_back: list[Leg] = []  # of first moves that the lidar has not followed

    def measure_a_base(self) -> None:
        pilot, limits = self.pilot, self.pilot.limits
        self._robot.gauge.follows_commands = True
        spin = self._first_spin()
        if self._votes_for_left(spin) + _COMMANDS < 0:
            raise DiffOdomError(
                "commanded to the left, the robot turns right, by the lidar or the gyro. If you "
                "see that too, its motors are crossed; mend that in its driver. If not, TF has the "
                "lidar or the IMU upside down"
            )
        self._see_a_left_turn(spin)
        self._go_back()
        self._slow_down(spin, spin)
        straight = self._straight(limits.straight(math.inf, 0.5))
        self._require_counts(straight)
        self._require_a_straight(straight, spin)
        self._slow_down(straight, spin)
        moves = [move for move in self._moves if len(move.changes) > 1]
        ways = [(10 * move.commanded[0], 10 * move.commanded[1]) for move in moves]
        self._take_wheels(self._identify(moves, ways, alone=False))
        wheels = self._read_wheels(0)
        for move in moves:
            self.add(move._replace(counts=_counts_in(move, wheels)))
        wheels.update()
        pilot.wheels = wheels
        self.adopt(self._robot.gauge.cautious(self._robot.given_lengths(), math.inf))

    def find_wiring(self, is_known: bool, asks_the_way: bool) -> None:
        """Of a board. `asks_the_way`: a lidar that TF lacks is not taken to face ahead."""
        pilot, motors, robot = self.pilot, self.pilot.motors, self._robot
        assert isinstance(motors, BoardMotors)
        attempts = wiring.find_motors(pilot, self._user)
        runs = next(attempts) if is_known else self._find_the_encoders(attempts)
        # Until more is known, the crawl of those runs is taken for the pace.
        wheels = self._read_wheels(0)
        back = runs[1]  # the first may have crept
        rate = abs(_counts_in(back, wheels)).max() / max(back.changes[-1] - back.changes[0], 0.1)
        wheels.update()
        pilot.wheels = wheels
        pilot.metres_per_count = pilot.limits.speed / rate
        pilot.limits.separation = _PROVISIONAL_SEPARATION
        robot.counts_are_whole |= is_known and not (wheels.counts % 1).round(6).any()
        if not is_known:
            both, opposed = self._directions(asks_the_way)
            robot.learn(wiring.wired(robot.values, both, opposed))
            motors.sort_out(both[0] != opposed[0], straight_was_a_turn=both[0] != both[1])
        for side, motor in zip(("left", "right"), motors.wheels):
            motor.sign = -1 if robot.values.get(f"invert_{side}_motor") else 1

    def measure_a_board(self) -> None:
        pilot, limits, gauge = self.pilot, self.pilot.limits, self._robot.gauge
        pilot.base.capture.forget()  # the fit needs none of the pulses
        pilot.wheels = self._read_wheels(0)
        pilot.rest(1.0)
        leg = limits.spin(math.inf)
        spin = self._probe(leg)
        self._see_a_left_turn(spin)
        self.add(spin)
        self._note_the_way_back(leg, spin)
        self._go_back()
        leg = limits.straight(math.inf)
        straight = self._straight(leg)
        self.add(straight)
        if not gauge.by_sensors().metres_per_count:
            self._ask_by_eye(straight)
            self._note_the_way_back(leg, straight)
            self._go_back()
        self.adopt(gauge.cautious(self._robot.given_lengths(), pilot.metres_per_count))

    def add(self, move: Move) -> None:
        """A straight or a turn on the spot, which tells more of the lengths."""
        around = self.pilot.surroundings
        around.mounting = self._robot.gauge.add(move, around.mounting, self._gyro(move))

    def adopt(self, lengths: Lengths) -> None:
        """The pilot goes by these from now on."""
        pilot = self.pilot
        assert pilot.wheels
        pilot.metres_per_count = lengths.metres_per_count or pilot.metres_per_count
        pilot.limits.separation = lengths.separation or pilot.limits.separation
        pilot.limits.own_separation = self._robot.gauge.own_separation(pilot.metres_per_count)
        if not self._knows_the_radius:
            pilot.radius = max(pilot.radius, self._robot.gauge.by_sensors().separation or 0.0)
        settings = pilot.wheels.settings
        if not (settings.odom_input or settings.ticks_per_meter or self._robot.counts_are_whole):
            pilot.limits.radius = pilot.metres_per_count / settings.radians_per_unit
        if self._robot.gauge.by_sensors().metres_per_count:
            pilot.wheels.expect(pilot.metres_per_count)

    def _probe(self, leg: Leg) -> Move:
        """Long enough for the counts to show it, and no longer."""
        pilot, began = self.pilot, self.pilot.now()

        def is_enough() -> bool:
            elapsed = abs(pilot.now() - began)
            has_counted = bool(pilot.wheels) or len(pilot.changes()) >= _PROBE_CHANGES
            moved, turned = pilot.seen()
            seen = moved / _PROBE_MOTION[0] if leg.linear else turned / _PROBE_MOTION[1]
            is_too_little = bool(pilot.wheels and pilot.surroundings.topic) and seen < 0.6
            has_stood = elapsed > _PROBE_TIME and not (pilot.wheels or pilot.changes())
            is_long = elapsed > _PROBE_TIME and has_counted and not is_too_little
            return is_long or has_stood or seen > (1 if has_counted else 2) or turned > 2.5

        return self._follow(leg._replace(seconds=_MAX_PROBE_TIME), is_enough)

    def _follow(self, leg: Leg, until: Callable[[], bool] = lambda: False) -> Move:
        self._moves.append(self.pilot.follow(leg, until))
        return self._moves[-1]

    def _first_spin(self) -> Move:
        limits = self.pilot.limits
        for share in _SHARES_OF_TURN_RATE:
            leg = limits.spin(math.inf, share)
            spin = self._probe(leg)
            if len(spin.changes) > 1 or spin.end is End.OBSTACLE or self._is_seen(spin):
                limits.slowest_turn_rate = leg.angular
                break
        self._require_counts(spin)
        self._note_the_way_back(leg, spin)
        return spin

    def _note_the_way_back(self, leg: Leg, move: Move) -> None:
        if not move.sure_sighting:
            self._way_back.append(Leg(-leg.linear, -leg.angular, move.seconds, leg.share_of_pace))

    def _go_back(self) -> None:
        """With no lidar to lead it, the free floor lies ahead of where the robot was put."""
        while self._way_back:
            self._follow(self._way_back.pop())

    def _straight(self, leg: Leg) -> Move:
        """In a direction in which it has room."""
        for _ in range(_ROOM_TRIES):
            move = self._probe(leg)
            moved = abs(move.sighting.moved) if move.sighting else 0.0
            if move.end is End.DONE or moved > _PROBE_MOTION[0] / 2:
                return move
            self._follow(self.pilot.limits.spin(math.tau / _ROOM_TRIES))
        raise _no_room(self.pilot)

    def _is_seen(self, move: Move) -> bool:
        moved, turned, _ = move.sighting or (0.0, 0.0, False)
        turned = max(abs(turned), abs(self._gyro(move) or 0.0))
        return abs(moved) > _VISIBLE_MOTION[0] or turned > _VISIBLE_MOTION[1]

    def _require_counts(self, move: Move) -> None:
        if len(move.changes) > 1:
            return
        if move.end is End.OBSTACLE:
            raise _no_room(self.pilot)
        if self._is_seen(move):
            raise DiffOdomError(
                "the robot moves, and no count follows that. Check that its encoders are plugged "
                "in, and that their driver publishes them"
            )
        raise DiffOdomError(
            "the robot is commanded, and no count follows. Its controller may be inactive, a stop "
            "button pressed, its motors without power or its speed limited to less than starts "
            "them; or its counts are not published"
        )

    def _require_a_straight(self, straight: Move, spin: Move) -> None:
        if not (straight.sighting and spin.sighting):
            return
        if abs(straight.sighting.turned) > max(abs(spin.sighting.turned), _VISIBLE_MOTION[1]):
            raise DiffOdomError(
                "commanded forward, the robot turns. One of its motors runs backward or stands; "
                "mend that in its driver"
            )

    def _slow_down(self, straight: Move, spin: Move) -> None:
        """A base whose own lengths are wrong may be faster than it is told."""
        motors = self.pilot.motors
        assert isinstance(motors, TwistMotors)
        turning = abs(spin.sighting.turned / spin.commanded[1]) if spin.sighting else 1.0
        driving = turning
        if straight.sighting and straight.commanded[0]:
            driving = abs(straight.sighting.moved / straight.commanded[0]) * motors.too_fast[0]
        motors.too_fast = max(driving / 1.1, 1.0), max(turning / 1.1, 1.0)

    def _identify(self, moves: list[Move], ways: Sequence[Output], alone: bool) -> Report:
        """By commands that last as long as the counts changed, so that no delay matters.

        Only the proportions of the `ways` count, but the check ignores what is below 0.1 m.
        """
        commands = Series()
        for move, way in zip(moves, ways):
            first, last = move.changes[0] - _RESPONSE - 0.1, move.changes[-1] - _RESPONSE
            for time in np.arange(first, last, 0.05):
                commands.add(0, round(time * 1e9), [each / (last - first) for each in way])
            commands.add(0, round(last * 1e9), (0.0, 0.0))
        observation = self._robot.observe()
        observation.commands = {"the first moves": commands}
        observation.imus = {}
        observation.motors_take_turns = alone
        return identify_wheels(observation, self._robot.values)

    def _take_wheels(self, report: Report) -> None:
        if not _has_the_wheels(report):
            raise DiffOdomError(f"the wheels were not found. {in_words(report.unresolved)}")
        self._robot.take_wheels(report)

    def _find_the_encoders(self, attempts: Iterable[list[Move]]) -> list[Move]:
        """Returns the runs that have shown them."""
        for runs in attempts:
            sizes = [len(run.changes) for run in runs]  # one that only crept counts for less
            ways = [(size * m, size * rad) for size, (m, rad) in zip(sizes, _WAYS_OF_THE_RUNS)]
            report = self._identify(runs, ways, alone=True)
            if _has_the_wheels(report):
                break
        self._take_wheels(report)
        return runs

    def _read_wheels(self, mark: int) -> Wheels:
        capture, settings = self.pilot.base.capture, self._robot.settings()
        return Wheels(capture, settings, self._robot.namespace, mark)

    def _directions(self, asks_the_way: bool) -> tuple[tuple[int, int], tuple[int, int]]:
        """Of the left and the right wheel: with both efforts positive, and the second negative."""
        limits = self.pilot.limits
        both = self._direction(limits.straight(math.inf), asks_the_way)
        opposed = self._direction(limits.spin(-math.inf), asks_the_way)
        if bool(sum(both)) == bool(sum(opposed)):
            raise DiffOdomError(
                "of two moves, one must have been straight and the other a turn. One was "
                "misjudged, or a wheel slips or is held"
            )
        self._go_back()
        return both, opposed

    def _direction(self, leg: Leg, asks_the_way: bool) -> tuple[int, int]:
        """A move that was too small to be seen is made again, and faster."""
        for _ in range(_MAX_CRAWLS):
            move = self._crawl(leg)
            if (share := _visible_share(move)) < _MIN_VISIBLE_SHARE:
                self._speed_up(1 / max(share, 1 / _MAX_SPEEDUP))
            elif (name := self._name(move, asks_the_way)) == _AGAIN:
                self._speed_up(_SPEEDUP_BY_EYE)
            else:
                self._note_the_way_back(leg, move)
                return _MOVES[name]
        raise DiffOdomError(
            "the wheels count, and the robot hardly moves. It may be held or lifted"
        )

    def _speed_up(self, factor: float) -> None:
        """The way back keeps its counts."""
        self.pilot.metres_per_count /= factor
        self._way_back = [leg._replace(seconds=leg.seconds / factor) for leg in self._way_back]

    def _crawl(self, leg: Leg) -> Move:
        """Just so far that the direction shows."""
        pilot, began = self.pilot, self.pilot.now()
        assert pilot.wheels
        wheels, start = pilot.wheels, pilot.wheels.counts

        def is_enough() -> bool:
            counts = np.abs(wheels.counts - start)
            if counts.min() <= _MIN_SHARE_OF_COUNTS * counts.max():
                return False  # an arc about one wheel is neither a straight nor a turn
            if np.any(np.greater(pilot.seen(), _VISIBLE_MOTION)):
                return True
            is_watched = pilot.surroundings.snapshot().cloud is not None
            is_long = abs(pilot.now() - began) > _VISIBLE_TIME
            return is_long and (not is_watched or pilot.surroundings.unsure_steps > unsure)

        unsure = pilot.surroundings.unsure_steps
        return pilot.follow(leg._replace(seconds=_MAX_PROBE_TIME), is_enough, may_scrub=True)

    def _name(self, move: Move, asks_the_way: bool) -> str:
        """Of the move that the robot has just made."""
        moved, turned, is_sure = move.sighting or (0j, 0.0, False)
        by_tf = self._robot.lidar_by_tf()
        may_assume = by_tf is not None or not asks_the_way
        # A lidar is within half a metre of the axle, which bounds its way in a turn on the spot.
        if is_sure and may_assume and abs(turned) > max(abs(moved) / 0.5, _VISIBLE_MOTION[1] / 3):
            if votes := self._votes_for_left(move):
                return "left" if votes > 0 else "right"
        elif is_sure and may_assume:
            ahead, left, _ = rotate((by_tf or Transform()).rotation, (moved.real, moved.imag, 0.0))
            if abs(ahead) > max(abs(left), _VISIBLE_MOTION[0] / 3):
                if by_tf is None:
                    self._robot.notes.append(
                        "TF lacks the lidar, so it was taken to be upright and ahead."
                    )
                return "forward" if ahead > 0 else "backward"
        if not self._user.is_present:
            raise DiffOdomError(
                "the lidar and the gyro do not show which way the robot moved: one of them is "
                "mirrored, or the lidar faces sideways or sees too few walls. Put the lidar in TF, "
                "or run this in a terminal"
            )
        question = "Did the robot just drive forward or backward, or turn left or right?"
        return ask_choice(self._user, question, [*_MOVES, _AGAIN])

    def _votes_for_left(self, move: Move) -> int:
        votes = 0
        if move.sighting and abs(move.sighting.turned) > _MIN_GYRO_TURN:
            by_tf = self._robot.lidar_by_tf()
            upright = 1 if (by_tf or Transform()).is_upright else -1
            weight = _LIDAR_IN_TF if by_tf else _SENSOR
            votes += int(math.copysign(weight, move.sighting.turned * upright))
        if turned := self._gyro(move):
            votes += int(math.copysign(_SENSOR, turned))
        return votes

    def _see_a_left_turn(self, spin: Move) -> None:
        """It shows which way up the gyro and the lidar are."""
        around, robot = self.pilot.surroundings, self._robot
        if (self._gyro(spin) or 0.0) < 0:
            robot.learn({"invert_imu": not robot.values.get("invert_imu")})
        if spin.sighting:
            around.confirm_own_echoes()
            handedness = 1 if spin.sighting.turned > 0 else -1
            around.mounting = around.mounting._replace(handedness=handedness)

    def _gyro(self, move: Move) -> float | None:
        """Its turn, unless that is next to none or in degrees."""
        robot, capture = self._robot, self.pilot.base.capture
        if not robot.topics.imu:
            return None
        turned = gyro_turn(capture, robot.topics.imu, move.marks, robot.settings(), robot.tree)
        return turned if _MIN_GYRO_TURN < abs(turned) < _MAX_GYRO_TURN else None

    def _ask_by_eye(self, straight: Move) -> None:
        if not self._user.is_present:
            raise DiffOdomError(
                "the lidar's scans do not show how far the robot drives. It needs walls in two "
                "directions, as a corridor or a wide hall lacks them"
            )
        centimetres = ask_number(
            self._user, "By eye, about how far did it just drive?", "cm", 0, 500
        )
        self._robot.gauge.by_eye = (centimetres + 0.5) / 100 / float(np.abs(straight.counts).mean())


def _counts_in(move: Move, wheels: Wheels) -> Array:
    """Of a move from before the wheels were known. They must not have read beyond its start."""
    wheels.update(move.marks[0])
    before = wheels.counts
    wheels.update(move.marks[1])
    return wheels.counts - before


def _has_the_wheels(report: Report) -> bool:
    return report.has_wheel_data and not report.unresolved


def _visible_share(move: Move) -> float:
    """Of the motion that shows a direction; 1 if the lidar cannot tell."""
    if not move.sure_sighting:
        return 1.0
    moved, turned, _ = move.sure_sighting
    return max(abs(moved) / _VISIBLE_MOTION[0], abs(turned) / _VISIBLE_MOTION[1])


def _no_room(pilot: Pilot) -> DiffOdomError:
    return DiffOdomError(
        f"it has no room: something is {pilot.surroundings.nearest():.2f} m away, and the robot is "
        f"taken to reach {pilot.radius:.2f} m. Put it in the open, or give --robot-radius"
    )
