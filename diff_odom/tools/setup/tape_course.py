"""The legs and the questions of a calibration with a tape measure. docs/setup.md has the method."""

import math
from collections.abc import Callable

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.kinematics import DifferentialDrive
from diff_odom.tools.calibration.calibrate import Calibration
from diff_odom.tools.calibration.recording import Recording
from diff_odom.tools.calibration.tape import USUAL, Quantity, Reading, TapeFit, fit_tape
from diff_odom.tools.calibration.unknowns import Geometry
from diff_odom.tools.setup.course import Pace
from diff_odom.tools.setup.interfaces import Base, User
from diff_odom.tools.setup.outcome import require_likely_scale
from diff_odom.tools.setup.pilot import Pilot
from diff_odom.tools.setup.questions import ask_number
from diff_odom.tools.setup.sensors import Wheels

STRAIGHT = 1.5  # m
_SURPRISING = 3.5**2  # what one reading may add to chi squared
_CONTRADICTORY = 5.0**2  # chi squared
_TIME_MARGIN = 1.2  # over the s that a leg should take
_BRAKING_TIME = 0.12  # s by which a leg ends early
_MARK = "Mark the floor where the left wheel touches it"
_LINE = "Lay a ruler on the floor along the robot's left side"
# Each with its unit, what one of that is, and the range of the answers.
_QUESTIONS = {
    Quantity.DISTANCE: ("How far is the left wheel from its mark?", "cm", 0.01, 0, 2000),
    Quantity.SIDEWAYS: (
        "How far to the robot's left of its mark is the left wheel? To the right is negative.",
        "cm",
        0.01,
        -1000,
        1000,
    ),
    Quantity.ANGLE: (
        "How far is the robot turned to the left of the ruler? To the right is negative.",
        "degrees",
        math.pi / 180,
        -180,
        180,
    ),
}

Record = Callable[[], tuple[Recording, Calibration | None]]  # so far, and its fit to the gyro


class TapeCourse:
    """With no `pilot`, the user drives."""

    def __init__(
        self,
        base: Base,
        user: User,
        wheels: Wheels,
        pilot: tuple[Pilot, Pace] | None,
        record: Record,
    ) -> None:
        self._base = base
        self._user = user
        self._wheels = wheels
        self._pilot = pilot
        self._record = record
        self._readings: list[Reading] = []
        self._geometry = Geometry()  # so far

    def spin_both_ways(self) -> None:
        """For a gyro to show what it is worth."""
        self._spin(math.tau)
        self._spin(-math.tau)

    def run(self, has_gyro: bool) -> TapeFit:
        fit = self._measure_all(has_gyro)
        if fit.chi_squared > _CONTRADICTORY:
            self._user.say("These readings contradict each other, so they are taken once more.")
            self._readings = []
            self._geometry = Geometry()
            fit = self._measure_all(has_gyro)
        return fit

    def _measure_all(self, has_gyro: bool) -> TapeFit:
        if not has_gyro:  # one turn first, as a robot that skids may miss three by a whole one
            self._measure(Quantity.ANGLE, lambda: self._spin(math.tau))
            self._measure(Quantity.ANGLE, lambda: self._spin(-3 * math.tau))
        self._measure(Quantity.DISTANCE, self._straight)
        self._spin(math.pi)  # the free room is behind it now
        self._measure(Quantity.SIDEWAYS, lambda: self._there_and_back(math.pi))
        return self._measure(Quantity.SIDEWAYS, lambda: self._there_and_back(-math.pi))

    def _measure(self, quantity: Quantity, move: Callable[[], None]) -> TapeFit:
        self._wait_for(f"{_LINE if quantity is Quantity.ANGLE else _MARK}, and press Enter.")
        start = self._settled_time()
        move()
        end = self._settled_time()
        recording, to_gyro = self._record()
        self._base.capture.paused = True
        self._readings.append(self._ask(Reading(quantity, start, end, 0.0), recording, to_gyro))
        self._base.capture.paused = False
        fit = fit_tape(recording, self._readings, to_gyro)
        require_likely_scale(fit.geometry)
        self._geometry = fit.geometry
        return fit

    def _ask(self, reading: Reading, recording: Recording, to_gyro: Calibration | None) -> Reading:
        """An answer that is unlikely stands once it has been given twice."""
        question, unit, size, low, high = _QUESTIONS[reading.quantity]
        before = (
            fit_tape(recording, self._readings, to_gyro, USUAL).chi_squared
            if self._readings
            else 0.0
        )
        doubted = math.nan
        while True:
            answer = ask_number(self._user, question, unit, low, high)
            reading = reading._replace(value=answer * size)
            fit = fit_tape(recording, [*self._readings, reading], to_gyro, USUAL)
            if fit.chi_squared - before < _SURPRISING or abs(answer - doubted) <= 0.1 * abs(answer):
                return reading
            doubted = answer
            self._user.say(f"{answer:g} {unit} is far from what was expected. Please look again.")

    def _there_and_back(self, half_turn: float) -> None:
        for _ in range(2):
            self._straight()
            self._spin(half_turn)

    def _straight(self) -> None:
        if not self._pilot:
            self._wait_for(f"Drive {STRAIGHT:g} m straight ahead, and press Enter.", pauses=False)
            return
        self._drive(STRAIGHT / math.exp(self._geometry.scale), 0.0)

    def _spin(self, angle: float) -> None:
        if not self._pilot:
            side = "left" if angle > 0 else "right"
            turns = f"{abs(angle) / math.tau:g} turns to the {side}"
            self._wait_for(f"Make {turns} on the spot, and press Enter.", pauses=False)
            return
        self._drive(0.0, angle / math.exp(self._geometry.gain - self._geometry.spin))

    def _drive(self, metres: float, angle: float) -> None:
        """Until the wheels show one of the two. Their error cannot make it much longer."""
        assert self._pilot
        (pilot, pace), wheels = self._pilot, self._wheels
        drive: DifferentialDrive = wheels.settings.drive
        left, right = drive.wheel_motion(metres, angle)
        leg = (
            pace.straight(metres) if metres else pace.spin((right - left) / pilot.drive.separation)
        )
        goal, start = (abs(left) + abs(right)) / 2, wheels.rolled
        goal *= 1 - _BRAKING_TIME / leg.seconds

        def is_there() -> bool:
            return bool(abs(wheels.rolled - start).mean() >= goal)

        with self._user.progress("Driving") as progress:
            begun = pilot.seconds
            pilot.on_time = lambda seconds: progress((seconds - begun) / leg.seconds)
            pilot.follow(leg._replace(seconds=_TIME_MARGIN * leg.seconds + 1), is_there)
            pilot.on_time = lambda seconds: None
        if pilot.was_blocked:
            raise DiffOdomError(
                f"something is in the way; it needs {STRAIGHT:g} m of free floor ahead"
            )

    def _wait_for(self, instruction: str, pauses: bool = True) -> None:
        self._base.capture.paused = pauses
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
