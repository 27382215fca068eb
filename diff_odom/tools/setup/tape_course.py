"""The legs and the questions of a calibration with a tape measure. docs/setup.md has the method."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from diff_odom.core.errors import DiffOdomError
from diff_odom.tools.calibration.calibrate import Calibration
from diff_odom.tools.calibration.recording import Recording
from diff_odom.tools.calibration.tape import USUAL, Quantity, Reading, TapeFit, expected, fit_tape
from diff_odom.tools.setup.interfaces import Base, User
from diff_odom.tools.setup.lengths import agree
from diff_odom.tools.setup.pace import Leg
from diff_odom.tools.setup.pilot import End, Pilot
from diff_odom.tools.setup.questions import INCH, ask_number
from diff_odom.tools.setup.sensors import Wheels

STRAIGHT = 1.5  # m
_MIN_STRAIGHT = 1.0  # m; after a shorter one it drives on
_FIRST_SHARE_OF_PACE = 0.65  # which also shows a board's motors at a second speed
_SURPRISING = 3.5**2  # what one reading may add to chi squared
_CONTRADICTORY = 5.0**2  # chi squared
_USUAL_SCALE_ERROR = 1.15  # factors: of given lengths,
_INCH_TOLERANCE = 1.1  # of a reading in inches,
_WITNESS_ERROR = 2.0  # and of a guess by eye


class _Question(NamedTuple):
    preparation: str
    sketch: tuple[str, ...]  # from above, with the robot facing up
    text: str
    unit: str
    size: float  # of that unit
    low: float
    high: float


_MARK = "Mark the floor where the left wheel touches it"
_QUESTIONS = {
    Quantity.DISTANCE: _Question(
        _MARK,
        ("O==^==O", "|", "| this far", "x the mark"),
        "How far is the left wheel from its mark?",
        *("cm", 0.01, 0, 2000),
    ),
    Quantity.SIDEWAYS: _Question(
        _MARK,
        ("O==^==O", "|<- +3 ->x the mark; ahead or behind does not count"),
        "Seen from behind, how far left of its mark is the left wheel? Right is negative.",
        *("cm", 0.01, -1000, 1000),
    ),
    Quantity.ANGLE: _Question(
        "Lay a ruler on the floor along the robot's left side",
        ("\\ +20 |", " \\    | the ruler", "  the robot's left side"),
        "How far is the robot turned to the left of the ruler? Right is negative.",
        *("degrees", math.pi / 180, -360, 360),
    ),
}


class Robot(Protocol):
    """What the setup knows of it so far."""

    def scales(self) -> tuple[float | None, float | None]:
        """The m for a count: by the lengths, and by eye or by the commands."""

    def rescale(self, metres_per_count: float) -> None: ...

    def has_a_usable_gyro(self) -> bool: ...

    def record(self, with_gyro: bool) -> tuple[Recording, Calibration | None]:
        """So far, and its fit to the gyro."""


class TapeCourse:
    """With no `pilot`, the user drives."""

    def __init__(
        self, base: Base, user: User, wheels: Wheels, pilot: Pilot | None, robot: Robot
    ) -> None:
        self._base = base
        self._user = user
        self._wheels = wheels
        self._pilot = pilot
        self._robot = robot
        self._readings: list[Reading] = []
        self._has_gyro = False

    def run(self, has_imu: bool) -> TapeFit:
        self._has_gyro = has_imu
        self._measure_distance()
        if has_imu:  # it shows what it is worth
            self._spin(math.tau)
            self._spin(-math.tau)
            self._has_gyro = self._robot.has_a_usable_gyro()
        fit = self._measure_turns()
        if fit.chi_squared > _CONTRADICTORY:
            self._user.say("These readings contradict each other, so they are taken once more.")
            self._readings = []
            self._measure_distance()
            fit = self._measure_turns()
        return fit

    def _measure_distance(self) -> None:
        """It comes first, because until then the counts may be of any size."""
        start = self._prepare(Quantity.DISTANCE, f"drives up to {STRAIGHT:g} m straight ahead")
        before, metres = self._wheels.counts, 0.0
        for is_last in (False, False, True):
            self._straight(STRAIGHT - metres, 1.0 if metres else _FIRST_SHARE_OF_PACE)
            end = self._settled_time()
            counts = abs(float((self._wheels.counts - before).mean()))
            metres = self._ask_distance(counts)
            self._robot.rescale(metres / counts)
            if metres > _MIN_STRAIGHT or is_last or not self._pilot:
                break
            self._user.say("That is too short to measure well. Leave the mark; it drives on.")
        self._readings.append(Reading(Quantity.DISTANCE, start, end, metres))

    def _ask_distance(self, counts: float) -> float:
        """A reading that the lengths refute needs a witness, for the next legs go by it."""
        if not counts:
            raise DiffOdomError("the wheels have shown no count on the straight")
        by_lengths, by_witness = (counts * (each or 0.0) for each in self._robot.scales())
        likely = by_lengths or by_witness
        tolerance = _USUAL_SCALE_ERROR if by_lengths else _WITNESS_ERROR
        metres = self._ask(Quantity.DISTANCE, likely, lambda m: agree(m, likely, tolerance))
        if agree(metres, likely, tolerance) or not likely:
            return metres
        text = f"the tape's reading is {metres / likely:.2g} times the expected one"
        if agree(metres * INCH, by_lengths, _INCH_TOLERANCE):
            raise DiffOdomError(f"{text}, as if in inches. Type it in cm, or with 'in' after it")
        if not metres or (by_witness and not agree(metres, by_witness, _WITNESS_ERROR)):
            raise DiffOdomError(
                f"{text}. Check its unit, which is cm, and wheel_radius and ticks_per_revolution"
            )
        return metres

    def _measure_turns(self) -> TapeFit:
        if self._has_gyro:
            self._fit(*self._robot.record(with_gyro=True))
        else:  # one turn first, as a robot that skids may miss three by a whole one
            self._measure(Quantity.ANGLE, "makes a turn to the left", self._spin, math.tau)
            self._measure(Quantity.ANGLE, "makes three to the right", self._spin, -3 * math.tau)
        self._user.say("It turns round, to where the floor is free.")
        turned = sum(each.value for each in self._readings if each.quantity is Quantity.ANGLE)
        self._spin(math.tau - (math.pi + turned) % math.tau if self._pilot else math.pi)
        there_and_back = f"drives {STRAIGHT:g} m, turns round, comes back and turns round"
        self._measure(Quantity.SIDEWAYS, there_and_back, self._there_and_back, math.pi)
        return self._measure(Quantity.SIDEWAYS, there_and_back, self._there_and_back, -math.pi)

    def _measure(
        self, quantity: Quantity, plan: str, move: Callable[[float], None], angle: float
    ) -> TapeFit:
        start = self._prepare(quantity, plan)
        move(angle)
        reading = Reading(quantity, start, self._settled_time(), 0.0)
        recording, to_gyro = self._robot.record(self._has_gyro)
        so_far = fit_tape(recording, self._readings, to_gyro, USUAL)

        def is_likely(value: float) -> bool:
            readings = [*self._readings, reading._replace(value=value)]
            fit = fit_tape(recording, readings, to_gyro, USUAL)
            return fit.chi_squared - so_far.chi_squared < _SURPRISING

        value = self._ask(quantity, expected(recording, reading, so_far.geometry), is_likely)
        self._readings.append(reading._replace(value=value))
        return self._fit(recording, to_gyro)

    def _fit(self, recording: Recording, to_gyro: Calibration | None) -> TapeFit:
        """Of the readings so far. The next turns go by it, but no fit lengthens a straight."""
        fit = fit_tape(recording, self._readings, to_gyro)
        if self._pilot:
            settings, geometry = recording.settings, fit.geometry
            on_the_spot = settings.separation * settings.spin_separation_multiplier
            in_counts = on_the_spot / settings.mean_metres_per_unit
            in_counts *= math.exp(geometry.spin - geometry.gain)
            self._pilot.limits.separation = in_counts * self._pilot.metres_per_count
        return fit

    def _prepare(self, quantity: Quantity, plan: str) -> float:
        """Returns the time of the mark."""
        count = f"{len(self._readings) + 1} of {3 if self._has_gyro else 5}"
        then = f" Then it {plan}." if self._pilot else ""
        self._user.say(f"Reading {count}.{then}")
        self._paused_ask(f"{_QUESTIONS[quantity].preparation}, and press Enter.")
        return self._settled_time()

    def _ask(self, quantity: Quantity, likely: float, is_likely: Callable[[float], bool]) -> float:
        """An answer that is unlikely stands once it has been given twice."""
        _, sketch, text, unit, size, low, high = _QUESTIONS[quantity]
        for line in sketch:
            self._user.say(f"    {line}")
        self._base.capture.paused = True
        doubted = math.nan
        while True:
            answer = ask_number(self._user, text, unit, low, high)
            if is_likely(answer * size) or abs(answer - doubted) <= 0.1 * abs(answer):
                self._base.capture.paused = False
                return answer * size
            doubted = answer
            self._user.say(
                f"That is {answer:g} {unit}, and about {round(likely / size)} were expected. "
                "Please look again; the same answer stands."
            )

    def _there_and_back(self, half_turn: float) -> None:
        for _ in range(2):
            self._straight(STRAIGHT, 1.0)
            self._spin(half_turn)

    def _straight(self, metres: float, share: float) -> None:
        if self._pilot:
            self._drive(self._pilot, self._pilot.limits.straight(metres, share))
        else:
            self._user.ask(f"Drive {metres:g} m straight ahead, and press Enter.")

    def _spin(self, angle: float) -> None:
        if self._pilot:
            self._drive(self._pilot, self._pilot.limits.spin(angle))
        else:
            turns = f"{abs(angle) / math.tau:g} turns to the {'left' if angle > 0 else 'right'}"
            self._user.ask(f"Make {turns} on the spot, and press Enter.")

    def _drive(self, pilot: Pilot, leg: Leg) -> None:
        with self._user.progress("Driving") as progress:
            begun = pilot.seconds
            pilot.on_time = lambda seconds: progress((seconds - begun) / leg.seconds)
            move = pilot.follow(leg)
            pilot.on_time = lambda seconds: None
        if move.end is not End.DONE:
            raise DiffOdomError(
                f"something is in the way; it needs {STRAIGHT:g} m of free floor ahead"
            )

    def _paused_ask(self, instruction: str) -> None:
        self._base.capture.paused = True
        self._user.ask(instruction)
        self._base.capture.paused = False

    def _settled_time(self) -> float:
        """On the wheels' clock, with samples at rest on both sides of it."""
        capture, times = self._base.capture, []
        for _ in range(2):
            start = capture.now()
            while abs(capture.now() - start) < 0.4e9:
                self._base.wait()
            self._wheels.update()
            times.append(self._wheels.time)
        return times[0]
